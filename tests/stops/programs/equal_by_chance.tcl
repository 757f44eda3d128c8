proc double {x} {
    return [expr {$x * 2}] ;# @stop
}
proc make {name factor} {
    proc $name {x} [string map [list @FACTOR@ $factor] {
        return [expr {$x * @FACTOR@}] ;# @stop
    }]
}
make twice 2
puts [twice 4]
proc greet {} {
    puts hello ;# @stop
}
foreach word {hello bye} {
    eval [string map [list @WORD@ $word] {
        puts @WORD@ ;# @stop
    }]
}
