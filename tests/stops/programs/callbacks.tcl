namespace eval clock2 {
    set tick [namespace code {
        incr ticks ;# @stop
    }]
}
set later {
    set done 1 ;# @stop
}
after 0 $clock2::tick
after 1 $later
set cancelled {
    puts never ;# @stop
}
after 0 $cancelled
after cancel $cancelled
trace add variable watched write {
    puts written ;# @stop
    list}
set watched 1
vwait done
