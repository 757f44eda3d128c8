# A loop whose condition has a side effect.
proc main {limit} {
    set n 0
    set total 0
    while {[incr n] <= $limit} {
        set rest [expr {($n * $n) % 7}]
        if {$rest == 2} {
            incr total $n
        }
        incr total $rest ;# HOT
    }
    puts "total = $total" ;# LAST
}

main [lindex $argv 0]
