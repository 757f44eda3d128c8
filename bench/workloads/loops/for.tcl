# The loop workload, for what happens inside its loop.
proc main {limit} {
    set total 0
    for {set n 1} {$n <= $limit} {incr n} {
        set rest [expr {($n * $n) % 7}]
        if {$rest == 2} {
            incr total $n
        }
        incr total $rest ;# HOT
    }
    puts "total = $total" ;# LAST
}

main [lindex $argv 0]
