# Many short loops in a long one.
proc main {limit} {
    set total 0
    for {set outer 0} {$outer < $limit} {incr outer 10} {
        for {set n $outer} {$n < $outer + 10} {incr n} {
            set rest [expr {($n * $n) % 7}]
            if {$rest == 2} {
                incr total $n
            }
            incr total $rest ;# HOT
        }
    }
    puts "total = $total" ;# LAST
}

main [lindex $argv 0]
