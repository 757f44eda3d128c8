# Time is the number of statements that have started, and a moment is one such number.
#
# Each statement's probe adds one to ::tcldbg::ticks, and calls the agent only if that is then positive. So it is
# kept as the distance to the next moment that matters.

variable base 0

# Procs count through a local link to the variable, which the program must not see.
proc startClock {} {
    set ::tcldbg::ticks 0
    rewrite::leaveQueriesOf {::after ::fileevent ::tcl::chan::event}
    rename ::tcl::info::vars ::tcldbg::outside::allVariables
    interp alias {} ::tcl::info::vars {} ::tcldbg::outside::programsVariables
    return
}

proc programsVariables {args} {
    if {[llength $args] > 1} {
        return -code error -errorcode {TCL WRONGARGS} {wrong # args: should be "info vars ?pattern?"}
    }
    return [lsearch -all -inline -not -exact [uplevel 1 [list ::tcldbg::outside::allVariables {*}$args]] tcldbgTicks]
}

# After an inlined command of stale bytecode, such as a probe, Tcl takes the next error for one that it has logged
# already, until it calls a command. A main script is stale from its first statement on.
proc settle {} {}

proc now {} {
    variable base
    return [expr {$::tcldbg::ticks + $base}]
}

proc setNow {moment} {
    variable base
    set ::tcldbg::ticks [expr {$moment - $base}]
}

# Probes call the agent from this moment on. Returns what must be added to the ticks to give the moment.
proc alarmAt {moment} {
    set now [now]
    variable base [expr {$moment - 1}]
    setNow $now
    return $base
}
