# What happens when the program reaches a statement that the debugger cares about.

# By statement number, the Actions of protocol.py.
variable actions
variable hits
variable sharesHits 0
# The statement whose probe has just run, and whether it stopped, so the step trace does not repeat that.
variable announced 0
variable announcedStop 0
variable wasHit 0
# A statement that the user has been shown before it was reached. See `beginAt`.
variable shownEarly 0
# While set, an exit probe switches the step trace on in the frame at this level, if the probe is at least this
# far into its file.
variable awaitsExit 0
variable exitLevel 0
variable exitOffset 0
variable seenReceivers

proc setActions {table} {
    variable actions
    array unset actions
    array set actions $table
}

# A probe calls this. `held` is the number of a breakpoint whose condition the probe has found true.
callback at {statement {held 0}} {
    variable actions
    # A frame that is running keeps the probes of breakpoints that have been removed.
    if {[::tcl::info::exists actions($statement)] && ![isRepeated $statement]} {
        reach $statement [expr {[info frame] - 1}] [expr {[::tcl::info::level] - 1}] $held
    }
}

# A probe has caught an error in its condition, which `at` is about to explain. A cancellation is not the condition's.
proc passCancelOn {} {
    if {[isCancellation $::errorCode]} {
        return -code error -errorcode $::errorCode [lindex $::errorCode end]
    }
}

proc reach {statement depth level held} {
    variable shownEarly
    variable announced
    variable announcedStop
    set stopped [visitStatement $statement $depth $level $held]
    set announcedStop [expr {$stopped ne "0" || $statement == $shownEarly}]
    set shownEarly 0
    set announced $statement
}

# Returns 0, or else what the stop returned.
proc visitStatement {statement depth level held} {
    variable actions
    variable wasHit 0
    lassign $actions($statement) breakpoints watches isMarked receiver
    if {$isMarked} {
        variables::mark $level $statement
    }
    foreach id $watches {
        variables::watchLocal $id $level
    }
    set reached {}
    foreach breakpoint $breakpoints {
        lappend reached {*}[checkBreakpoint $statement $level $held {*}$breakpoint]
    }
    if {[llength $receiver]} {
        checkReceiver $statement $receiver $depth $level
    }
    variable shownEarly
    if {[llength $reached] && $statement != $shownEarly} {
        return [list [halt breakpoint $depth $level $statement $reached]]
    }
    pollFromHook $depth $level
    return 0
}

# A command of C that we do not know can only be seen to run its script by stepping through it.
proc checkReceiver {statement receiver depth level} {
    variable seenReceivers
    if {![::tcl::info::exists seenReceivers($receiver)]} {
        set opacity [protected rewrite::opacityOf $level {*}$receiver]
        if {$opacity ne "seen"} {
            protected call enclosingStarts $statement [string equal $opacity keeps] $depth
        } elseif {![string match *\$* $receiver]} {
            set seenReceivers($receiver) {}
        }
    }
}

# Returns the breakpoint's number and what went wrong, if anything, when it should stop.
proc checkBreakpoint {statement level held id condition hitTest message} {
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
    variable wasHit 1
    variable sharesHits
    set count [expr {$sharesHits ? [protected call hit $id] : [incr hits($id)]}]
    if {$hitTest ne "1" && ![apply [list hits [list expr $hitTest] ::tcldbg] $count]} {
        return
    }
    if {$message eq ""} {
        return [list $id ""]
    }
    lassign [quietUplevel $level [list ::tcldbg::subst $message]] failed result
    protected call logged $id $statement [choose $failed "the log message failed: " ""][preview $result 2000]
    return
}

# Evaluates the user's code, and returns whether it failed and its result. Cheaper than `protected`.
proc quietUplevel {level script} {
    set saved [saveErrorVariables]
    set failed [catch {uplevel #$level $script} result]
    if {$failed} {
        restoreErrorVariables $saved
    }
    return [list $failed $result]
}

# Once there are other threads, only Python can count.
proc shareHits {} {
    variable sharesHits 1
}

proc hitCounts {} {
    variable hits
    return [array get hits]
}

# An exit probe calls this, while `awaitsExit` is set.
callback atExit {offset} {
    variable awaitsExit
    variable exitLevel
    variable exitOffset
    if {[info level] - 1 == $exitLevel && $offset >= $exitOffset} {
        set awaitsExit 0
        protected steps::switchOn
    }
}

proc awaitExit {level offset} {
    variable awaitsExit 1
    variable exitLevel $level
    variable exitOffset $offset
}

subscribe detach {::tcldbg::debug::setActions {}}
subscribe exit {::tcldbg::call exiting}
