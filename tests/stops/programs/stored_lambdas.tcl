set double {{x} {
    expr {$x * 2} ;# @stop
}}
proc lambda {arguments body} {
    list apply [list $arguments $body ::]
}
set triple [lambda x {
    expr {$x * 3} ;# @stop
}]
puts [lmap each {1 2} {apply $double $each}]
puts [{*}$triple 5]
puts $double
