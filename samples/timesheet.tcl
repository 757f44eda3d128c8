# Adds up the hours worked at each site. It dies with an error.

set timesheet {
    desk,09:00,17:30
    lab,10:15,18:00
    desk,13:00,15:45
    shop,07:30,12:00,13:00,16:30
    lab,11:00,16:20,
}

proc minutes {time} {
    lassign [split $time :] hours minutes
    return [expr {[scan $hours %d] * 60 + [scan $minutes %d]}]
}

proc worked {times} {
    set sum 0
    foreach {start end} $times {
        incr sum [expr {[minutes $end] - [minutes $start]}]
    }
    return $sum
}

proc report {timesheet} {
    foreach row $timesheet {
        set times [lassign [split $row ,] site]
        dict incr totals $site [worked $times]
    }
    dict for {site total} $totals {
        puts [format "%-6s %2d:%02d" $site [expr {$total / 60}] [expr {$total % 60}]]
    }
}

report $timesheet
