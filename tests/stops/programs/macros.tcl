set body {
    set total 0
    foreach n $numbers {
        set twice 0
        ADD $n 1 ;# @stop
        ADD $n 2 ;# @stop
        ADD $n 3
        incr twice
    }
    return $total
}
regsub -all {ADD (\S+) (\d)} $body {incr total [expr {\1}]; incr total \2} body
proc sum {numbers} $body
puts [sum {1 2}]
proc within {space script} {namespace eval $space $script}
within outer {
    puts [lrange [info level 0] 0 2] ;# @stop
}
proc elsewhere {} {namespace eval other {puts [lrange [info level 0] 0 2][dict get [info frame 0] line]}}
elsewhere
puts [catch {namespace eval outer} message]$message[catch {namespace nothing} message]$message
