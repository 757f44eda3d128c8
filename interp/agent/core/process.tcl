# The process around the program: how it words an uncaught error, and the processes that it forks.

variable uncaughtWording [list "" \n]

proc wordUncaught {title ending} {
    variable uncaughtWording [list $title $ending]
    return
}

# `report` is Python's answer, which a forked process does not get.
proc printUncaught {report options} {
    variable uncaughtWording
    if {![isAttached]} {
        set report [dict get $options -errorinfo]
    }
    if {$report ne ""} {
        catch {::tcl::chan::puts -nonewline stderr [join $uncaughtWording $report]}
    }
}

# The link notices a fork whenever it is used. A child that never uses it would keep the debugger waiting for the
# socket to close, so Expect's and TclX's `fork` are traced as well.
proc followForks {} {
    traceForks add
    subscribe detach {::tcldbg::traceForks remove}
}

proc traceForks {action} {
    foreach {command operation callback} {
        ::load leave onLoad
        ::fork enter onForking
        ::fork leave onFork
        ::exp_fork enter onForking
        ::exp_fork leave onFork
    } {
        if {[namespace which $command] ne ""} {
            trace remove execution $command $operation ::tcldbg::$callback
            if {$action eq "add" && ![isProc $command]} {
                trace add execution $command $operation ::tcldbg::$callback
            }
        }
    }
}

proc onLoad {command code result operation} {
    if {!$code && [::tcl::namespace::which ::fork] ne ""} {
        protected traceForks add
    }
}

proc onForking {command operation} {
    protected publish forking
}

proc onFork {command code result operation} {
    if {!$code && $result eq "0"} {
        if {[protected link isConnected]} {
            protected call forked [expr {[info frame] - 2}] [expr {[info level] - 1}]
        } else {
            protected publish forkedAlone
            protected detach
        }
    }
}
