# A loop over a local dict.
proc main {limit} {
    for {set i 0} {$i < $limit / 3} {incr i} {dict set table $i $i}
    set total 0
    dict for {key n} $table {
        set rest [expr {($n * $n) % 7}]
        if {$rest == 2} {
            incr total $n
        }
        incr total $rest ;# HOT
    }
    puts "total = $total" ;# LAST
}

main [lindex $argv 0]
