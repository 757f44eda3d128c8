# What happens when the program reaches a statement that the debugger cares about: a site.

namespace eval ::tcldbg {
    # By site number, a list of things to do there; see `visitSite`.
    variable sites
    variable hits
    # The site whose probe has just run, and whether it stopped, so the step trace does not repeat that.
    variable announced 0
    variable announcedStop 0
    # The first statement, when the user has been shown it before the program started.
    variable shownAtEntry 0
    # While set, a gate after a loop switches the step trace on in the frame at this level, if the gate is
    # at least this far into its file.
    variable gated 0
    variable gatedLevel 0
    variable gatedOffset 0
    variable marks
    variable lastPoll 0
}

proc ::tcldbg::setSites {table} {
    variable sites
    array unset sites
    array set sites $table
}

# A probe calls this. `held` is the number of a breakpoint whose condition the probe has found true.
proc ::tcldbg::at {site {held 0}} {
    variable busy
    variable sites
    # A frame that is running keeps the probes of breakpoints that have been removed.
    if {![::tcl::info::exists sites($site)] || $busy} {
        return
    }
    set busy 1
    variable shownAtEntry
    variable announced
    variable announcedStop
    set stopped [visitSite $site [expr {[info frame] - 1}] [expr {[::tcl::info::level] - 1}] $held]
    set announcedStop [expr {$stopped ne "0" || $site == $shownAtEntry}]
    set shownAtEntry 0
    set announced $site
    set busy 0
    return
}

# Returns 0, or else what the stop returned.
proc ::tcldbg::visitSite {site depth level held} {
    variable sites
    variable marks
    set reached {}
    foreach task $sites($site) {
        switch -- [lindex $task 0] {
            break {
                lappend reached {*}[checkBreakpoint $site $level $held {*}[lrange $task 1 end]]
            }
            mark {
                set marks($level) $site
            }
            watch {
                watchLocal [lindex $task 1] $level
            }
            arm {
                protected call armed $site $depth $level
            }
        }
    }
    variable shownAtEntry
    if {[llength $reached] && $site != $shownAtEntry} {
        return [list [halt breakpoint $depth $level $site $reached]]
    }
    pollInHost $depth $level
    return 0
}

# Returns the breakpoint's number and what went wrong, if anything, when it should stop.
proc ::tcldbg::checkBreakpoint {site level held id condition hitTest message} {
    variable hits
    if {$condition ne "" && $held != $id} {
        lassign [quietUplevel $level [list ::tcldbg::if $condition {::tcldbg::list 1}]] failed result
        if {$failed} {
            return [list $id "the condition {$condition} failed: $result"]
        }
        if {$result eq ""} {
            return
        }
    }
    incr hits($id)
    if {$hitTest ne "1" && ![apply [list hits [list expr $hitTest] ::tcldbg] $hits($id)]} {
        return
    }
    if {$message eq ""} {
        return [list $id ""]
    }
    lassign [quietUplevel $level [list ::tcldbg::subst $message]] failed result
    protected call logged $id $site [choose $failed "the log message failed: " ""][preview $result 2000]
    return
}

# Evaluates the user's code, and returns whether it failed and its result. Cheaper than `protected`.
proc ::tcldbg::quietUplevel {level script} {
    set saved [saveErrorVariables]
    set failed [catch {uplevel #$level $script} result]
    if {$failed} {
        restoreErrorVariables $saved
    }
    return [list $failed $result]
}

proc ::tcldbg::hitCounts {} {
    variable hits
    return [array get hits]
}

proc ::tcldbg::gate {offset} {
    variable gated
    variable gatedLevel
    variable gatedOffset
    variable busy
    if {!$busy && [info level] - 1 == $gatedLevel && $offset >= $gatedOffset} {
        set gated 0
        protected stepOn
    }
    return
}

# Nothing can interrupt a host's busy loop, so there our hooks look for a knock now and then.
proc ::tcldbg::pollInHost {depth level} {
    variable lastPoll
    variable ticking
    if {!$ticking && [::tcl::clock::milliseconds] - $lastPoll > 20} {
        set lastPoll [::tcl::clock::milliseconds]
        protected answerBell $depth $level
    }
}

# Stops the program until the debugger lets it go on.
proc ::tcldbg::halt {cause depth level args} {
    return [protected serveStop $cause $depth $level $args]
}

proc ::tcldbg::serveStop {cause depth level details} {
    publish stop
    # What the program has printed so far should be on the screen.
    catch {chan flush stdout}
    return [call stop $cause $depth $level {*}$details]
}

# For scripts: stops here if a debugger is attached.
proc ::tcldbg::breakpoint {} {
    variable attached
    variable busy
    if {$attached && !$busy} {
        halt requested [expr {[info frame] - 1}] [expr {[info level] - 1}]
    }
    return
}

::tcldbg::subscribe detach {::tcldbg::setSites {}}
::tcldbg::subscribe pause {::tcldbg::halt pause}
::tcldbg::subscribe exit {::tcldbg::call exiting}
::tcldbg::subscribe main {::tcldbg::call entry}
