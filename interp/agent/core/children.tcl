# The interpreters that the program creates.

proc followChildren {} {
    hook interp {enter leave} ::tcldbg::onInterp
}

proc isSafe {path} {
    return [interp issafe $path]
}

proc onInterp {command args} {
    if {[lindex $args 0] eq "enter" && [lindex $command 1] eq "hide"} {
        protected call hiding [lindex $command 2]
    } elseif {[lindex $args 0] eq "0" && [string match cr* [lindex $command 1]]} {
        protected noteChild [lindex $args 1]
    }
}

# A hidden command keeps our traces, and they could no longer be taken off. So the child's agent leaves first.
proc onChildCommand {path command operation} {
    if {[lindex $command 1] eq "hide"} {
        protected call hiding $path
    }
}

# A child inherits its parent's time limit, but not the handler that keeps moving ours.
proc liftTimeLimit {path} {
    variable ticking
    if {$ticking && [llength $path] == 1} {
        interp limit $path time -seconds {} -milliseconds {} -granularity 10
    }
}

proc noteChild {path} {
    liftTimeLimit $path
    if {[call childCreated $path] eq "1" && [llength $path] == 1 && [namespace which ::[lindex $path 0]] ne ""} {
        trace add execution ::[lindex $path 0] enter [list ::tcldbg::onChildCommand $path]
    }
}

# Only in the main interpreter. The alias fixes the child's name, and gives it none of the link's own powers.
proc adoptChild {path code} {
    interp alias $path ::tcldbg::link {} ::tcldbg::link dispatch $path
    interp eval $path [list namespace eval ::tcldbg $code]
    return
}

# A sandbox may be stripped of commands that the agent needs. It leaves before the first one goes.
proc leaveWhenStripped {} {
    foreach name {if set catch foreach expr list uplevel proc} {
        trace add command [namespace origin ::tcldbg::$name] delete ::tcldbg::onStripped
    }
}

proc onStripped {args} {
    if {[isAttached]} {
        protected call stripped
        protected detach
    }
}
