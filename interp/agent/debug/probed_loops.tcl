# A loop that starts in a frame which is stepped for a new breakpoint. Tcl runs it as a command, and so it can be
# given a body with probes. Until it ends, the frame needs no step trace.

# By coroutine, level and statement, the command of each such loop that is running.
variable probedLoops

proc runWithProbes {command level statement} {
    variable probedLoops
    set name [resolve $level [lindex $command 0]]
    if {$name ni {::dict ::for ::foreach ::lmap ::while} || ![isWrittenInC $name]} {
        return
    }
    lassign [call loopStarts $statement] written probed
    # A trace on the loop's own command would keep Tcl from compiling any other inline.
    set runner ::tcldbg::debug::run[namespace tail $name]
    if {[namespace which $runner] eq ""} {
        interp alias {} $runner {} ::tcldbg$name
        trace add execution $runner leave ::tcldbg::debug::onProbedLoopEnded
        subscribe detach [list rename $runner {}]
    }
    set arguments [list {*}[lrange $command 1 end-1] $probed]
    if {[rewrite::unprobed [lindex $command end]] eq $written && [divert $level $command $arguments $runner]} {
        set probedLoops([list [info coroutine] $level $statement]) [list $runner {*}$arguments]
        steps::skipCommand [list $runner {*}$arguments] $level
    }
}

reentrantCallback onProbedLoopEnded {command code result operation} {
    variable probedLoops
    set here [list [::tcl::info::coroutine] [expr {[::tcl::info::level] - 1}]]
    foreach {key running} [array get probedLoops] {
        if {[lrange $key 0 1] eq $here && [lindex $running end] eq [lindex $command end]} {
            unset probedLoops($key)
        }
    }
}

# Returns 0 unless that loop is running, and has all these probes.
proc awaitLoopEnd {level statement probes} {
    variable probedLoops
    set key [list [info coroutine] $level $statement]
    if {![info exists probedLoops($key)]} {
        return 0
    }
    foreach probe $probes {
        if {[string first $probe [lindex $probedLoops($key) end]] < 0} {
            return 0
        }
    }
    steps::skipCommand $probedLoops($key) $level
    return 1
}
