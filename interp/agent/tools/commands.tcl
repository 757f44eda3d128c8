# Telling Python of each command of the host's that the script calls, and of none that those call in turn.

variable valueLength 80
# For each traced command that is running: when it started, or nothing if it is not shown.
variable running {}
variable shownCount 0
variable traced

proc followToolCommands {length} {
    variable valueLength $length
    setTrace 1 ::load leave ::tcldbg::tools::onLoad
    traceCommands 1
}

# The procs that exist before the script starts are the host's, unless they are Tcl's own.
proc traceCommands {withProcs} {
    variable traced
    set ofTcl {^::(tcl::|oo::|auto_|tcl[A-Z_]|(unknown|history|clock|source|exit|parray|pkg_mkIndex)$)}
    foreach namespace [allNamespaces] {
        foreach name [info commands [string trimright $namespace :]::*] {
            if {[info exists traced($name)] || [regexp $ofTcl $name] || [namespace origin $name] ne $name} {
                continue
            }
            if {[isProc $name] ? $withProcs : [isTools $name]} {
                set traced($name) {}
                trace add execution $name enter ::tcldbg::tools::onEnter
                trace add execution $name leave ::tcldbg::tools::onLeave
            }
        }
    }
}

proc isTools {name} {
    if {[outside::isPure $name] || ![isWrittenInC $name] || [string match ::tcldbg* $name]} {
        return 0
    }
    if {[namespace ensemble exists $name] || [info object isa object $name]} {
        return 0
    }
    return [expr {[outside::kindOf $name] in {host expect interact spawn} && $name ne "::unload"
        || [regexp {^::(exp_)?send} $name]}]
}

# A command such as `read_sdc` runs the user's code. Asking Python about all else that it calls would be slow.
proc isHostsFrame {level} {
    variable traced
    if {!$level} {
        return 0
    }
    set name [resolve $level [namespace tail [lindex [info level $level] 0]]]
    return [expr {$name ne "" && [info exists traced([namespace origin $name])]}]
}

callback onLoad {args} {
    protected tools::traceCommands 0
}

callback onEnter {command operation} {
    variable running
    variable shownCount
    variable valueLength
    set started {}
    if {!$shownCount || ![isHostsFrame [expr {[info level] - 1}]]} {
        set words [lmap word $command {preview $word $valueLength}]
        if {[protected call toolCommandStarts $words [expr {[info frame] - 2}] [expr {[info level] - 1}]] eq "1"} {
            incr shownCount
            set started [::tcl::clock::microseconds]
        }
    }
    lappend running $started
}

callback onLeave {command code result operation} {
    variable running
    variable valueLength
    set started [lindex $running end]
    set running [lrange $running 0 end-1]
    if {$started ne ""} {
        variable shownCount
        incr shownCount -1
        set elapsed [expr {[::tcl::clock::microseconds] - $started}]
        protected call toolCommandEnded $elapsed [expr {$code == 1}] [preview $result $valueLength]
    }
}
