set actions [dict create {*}{
    up   { incr height ;# @stop
    }
    down { incr height -1 }
}]
set height 0
foreach key {up down up} {
    eval [dict get $actions $key]
}
puts $height
