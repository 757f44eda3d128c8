# Sends a batch of files. Each one may be tried `limit` times, and
# none needs more than three, yet the last one is given up on.

set limit 3
set failures {notes.txt 1 photo.jpg 0 backup.tar 0 report.pdf 2}

proc send {file} {
    dict incr ::failures $file -1
    return [expr {[dict get $::failures $file] < 0}]
}

proc upload {file} {
    global limit
    for {set attempt 1} {$attempt <= $limit} {incr attempt} {
        if {[send $file]} {
            return "sent on attempt $attempt"
        }
    }
    return "GAVE UP"
}

proc streams_for {file} {
    return [expr {[file extension $file] eq ".tar" ? 2 : 3}]
}

foreach file {notes.txt photo.jpg backup.tar} {
    lassign [list [upload $file] [streams_for $file]] outcome limit
    puts [format "%-11s %s, %d streams" $file $outcome $limit]
}
puts [format "%-11s %s" report.pdf [upload report.pdf]]
