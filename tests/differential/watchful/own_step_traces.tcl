namespace eval spy {
    proc note {tag command args} {
        lappend ::seen "$tag [lindex $command 0] [lindex $args end] [info level] [lindex [info level 0] 0]"
    }
}
proc inner {n} {
    set twice [expr {$n * 2}] ;# @stop
    if {$n > 1} {error "too big"}
    return $twice
}
proc outer {} {
    inner 1
    catch {inner 2} message
    return $message
}
trace add execution outer {enterstep leavestep} {spy::note a}
trace add execution outer enterstep {set ::last b; spy::note b}
puts [trace info execution outer]
puts [outer]
trace remove execution outer {enterstep leavestep} {spy::note a}
puts [trace info execution outer]
outer
puts [join $seen \n]\n$last
