# Keeps a shop's stock through a day of deliveries and sales. It fails at the very end, long after the mistake.

proc book {stockName item change} {
    upvar 1 $stockName stock
    incr stock($item) $change
}

proc recount {stockName line} {
    upvar 1 $stockName stock
    lassign [split $line =] item count
    set stock([string trim $item]) [string trim $count]
}

proc report {stockName} {
    upvar 1 $stockName stock
    set total 0
    foreach item [lsort [array names stock]] {
        set count $stock($item)
        incr total $count
        puts [format "%-8s %4d" $item $count]
    }
    puts [format "%-8s %4d" total $total]
}

proc day {} {
    array set stock {coffee 40 jam 12 tea 25}
    foreach line {{coffee = 38} {tea = 2O} {jam = 12}} {
        recount stock $line
    }
    for {set sale 0} {$sale < 500} {incr sale} {
        set item [lindex {coffee jam} [expr {int(rand() * 2)}]]
        book stock $item [expr {$sale % 2 ? -1 : 1}]
    }
    report stock
}

day
