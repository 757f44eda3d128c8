# The interpreters that the program creates.

proc ::tcldbg::onInterp {command code result operation} {
    if {$code == 0 && [regexp {^(cr|bg)} [lindex $command 1] subcommand]} {
        if {$subcommand eq "cr"} {
            protected noteChild $result
        } elseif {[llength $command] == 4} {
            protected hookBackgroundErrors
        }
    }
}

proc ::tcldbg::noteChild {path} {
    variable ticking
    # A child inherits its parent's time limit, but not the handler that keeps moving ours.
    if {$ticking && [llength $path] == 1} {
        interp limit $path time -seconds {} -milliseconds {} -granularity 10
    }
    call child $path
}

# Only in the main interpreter. The alias fixes the child's name, and gives it none of the link's own powers.
proc ::tcldbg::adoptChild {path code} {
    interp alias $path ::tcldbg::link {} ::tcldbg::link dispatch $path
    interp eval $path $code
}

proc ::tcldbg::earlierChildren {} {
    variable linkInterp
    return [lsearch -all -inline -not -exact [interp slaves] [expr {[info exists linkInterp] ? $linkInterp : ""}]]
}

# A sandbox may be stripped of commands that the agent needs. It leaves before the first one goes.
proc ::tcldbg::leaveWhenStripped {} {
    foreach name {if set catch foreach expr list uplevel proc} {
        trace add command [namespace origin ::tcldbg::$name] delete ::tcldbg::onStripped
    }
}

proc ::tcldbg::onStripped {args} {
    variable attached
    if {$attached} {
        protected call stripped
        protected detach
    }
}

::tcldbg::hook interp leave ::tcldbg::onInterp
::tcldbg::hookBackgroundErrors
