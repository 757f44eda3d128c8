# A loop over a local list.
proc main {limit} {
    for {set i 0} {$i < $limit} {incr i} {lappend numbers $i}
    set total 0
    foreach n $numbers {
        set rest [expr {($n * $n) % 7}]
        if {$rest == 2} {
            incr total $n
        }
        incr total $rest ;# HOT
    }
    puts "total = $total" ;# LAST
}

main [lindex $argv 0]
