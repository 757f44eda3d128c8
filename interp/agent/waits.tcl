# Ways to leave the step trace off until the program is back in a frame that matters.

namespace eval ::tcldbg {
    # By number: how to take back each trace that is waiting to switch the step trace on again.
    variable waits
    variable lastWait 0
    variable entryBudget
    # A switch makes Tcl compile everything anew, which takes milliseconds. For the commands that were over
    # sooner than that last time, the step trace stays on and what it reports above their level is ignored.
    variable briefWords
    array set briefWords {append 1 expr 1 incr 1 lappend 1 lindex 1 list 1 puts 1 set 1}
    variable ignoredAbove ""
    variable ignoredWord ""
    variable ignoredCount 0
    variable ignoredCoroutine ""
    # The name of a local that no program uses. Its unset trace fires when its frame ends.
    variable sentinel " tcldbg"
}

proc ::tcldbg::ignoreIfBrief {command level} {
    variable briefWords
    variable guardedLevels
    if {$level ni $guardedLevels || ![::tcl::info::exists briefWords([lindex $command 0])]} {
        return 0
    }
    variable ignoredAbove $level
    variable ignoredWord [lindex $command 0]
    variable ignoredCount 0
    variable ignoredCoroutine [::tcl::info::coroutine]
    return 1
}

proc ::tcldbg::isIgnored {level} {
    variable ignoredAbove
    variable ignoredCount
    variable ignoredCoroutine
    if {$level > $ignoredAbove && [::tcl::info::coroutine] eq $ignoredCoroutine} {
        if {[incr ignoredCount] < 1000} {
            return 1
        }
        variable briefWords
        variable ignoredWord
        unset -nocomplain briefWords($ignoredWord)
    }
    set ignoredAbove ""
    return 0
}

# Switches off until this command ends.
proc ::tcldbg::skipCommand {command level} {
    variable waits
    variable lastWait
    set name [resolve $level [lindex $command 0]]
    if {$name eq ""} {
        return
    }
    set number [incr lastWait]
    # A command that has been deleted gets no leave trace.
    set onLeave [list ::tcldbg::onSkipped $number [info coroutine] $level $command [info cmdcount]]
    set waits($number) [list \
        [list execution $name leave $onLeave] \
        [list command $name {rename delete} [list ::tcldbg::wake $number]]]
    foreach addition $waits($number) {
        trace add {*}$addition
    }
    stepOff
}

proc ::tcldbg::onSkipped {number coroutine level awaited countBefore command args} {
    variable busy
    if {$busy || [info coroutine] ne $coroutine} {
        return
    }
    set now [expr {[info level] - 1}]
    if {$now > $level} {
        # Recursion would pay for this trace on every call; the end of the outermost costs nothing to see.
        if {[isProcFrame [expr {$level + 1}]] && [lindex [info level [expr {$level + 1}]] 0] eq [lindex $awaited 0]} {
            protected cancelWait $number
            protected awaitFrameEnd [expr {$level + 1}] {}
        }
    } elseif {$command eq $awaited} {
        # The switch itself accounts for some 400 commands. A loop's length says nothing about the next loop's.
        variable inlinable
        variable briefWords
        if {[::tcl::info::cmdcount] - $countBefore < 700 && "::[lindex $command 0]" ni $inlinable} {
            set briefWords([lindex $command 0]) 1
        }
        wake $number
    }
}

proc ::tcldbg::wake {number args} {
    variable waits
    if {[info exists waits($number)]} {
        protected cancelWait $number
        protected stepOn
    }
}

# Switches on when the frame at `level` ends, and with a `token` tells Python. Returns 0 if the frame is
# not one that has locals.
proc ::tcldbg::awaitFrameEnd {level token} {
    variable waits
    variable lastWait
    variable sentinel
    if {![isProcFrame $level]} {
        return 0
    }
    upvar #$level $sentinel local
    foreach entry [trace info variable local] {
        if {[lindex $entry 1 0] eq "::tcldbg::onFrameEnd" && ![info exists waits([lindex $entry 1 1])]} {
            trace remove variable local {*}$entry
        }
    }
    set waits([incr lastWait]) {}
    trace add variable local unset [list ::tcldbg::onFrameEnd $lastWait $token]
    return 1
}

proc ::tcldbg::onFrameEnd {number token args} {
    variable waits
    variable busy
    if {![info exists waits($number)]} {
        return
    }
    set wasBusy $busy
    set busy 1
    set depth [expr {[info frame] - 2}]
    set level [expr {[info level] - 1}]
    if {$token eq ""} {
        wake $number
    } else {
        unset waits($number)
        if {[protected call frameEnded $token] eq "1"} {
            halt step $depth $level
        }
    }
    set busy $wasBusy
}

proc ::tcldbg::awaitGate {level offset} {
    variable gated 1
    variable gatedLevel $level
    variable gatedOffset $offset
}

# Suspended coroutines may be in the middle of code that has since been given a probe.
proc ::tcldbg::awaitCoroutines {names} {
    variable waits
    variable lastWait
    foreach name $names {
        if {[namespace which $name] ne ""} {
            set number [incr lastWait]
            set waits($number) [list [list execution $name enter [list ::tcldbg::wake $number]]]
            trace add {*}[lindex $waits($number) 0]
        }
    }
}

proc ::tcldbg::cancelWaits {} {
    variable waits
    variable gated 0
    foreach number [array names waits] {
        cancelWait $number
    }
}

proc ::tcldbg::cancelWait {number} {
    variable waits
    foreach removal $waits($number) {
        if {[namespace which [lindex $removal 1]] ne ""} {
            trace remove {*}$removal
        }
    }
    unset waits($number)
}

proc ::tcldbg::willReportResult {level} {
    variable tracedCalls
    set key [list [info coroutine] $level]
    return [expr {[info exists tracedCalls($key)] && $tracedCalls($key) eq [info level $level]}]
}

# A proc with a breakpoint is likely to be finished, and only a call that started with a trace can tell its
# result at full speed. Traces turn arguments into text, so this one goes once it has cost enough.
proc ::tcldbg::expectFinish {holder} {
    variable entryBudget
    variable tracedCalls
    lassign $holder kind name
    if {$kind ne "proc"} {
        return
    }
    # The leave traces of a replaced command never run.
    foreach {key command} [array get tracedCalls] {
        if {[namespace tail [lindex $command 0]] eq [namespace tail $name]} {
            unset tracedCalls($key)
        }
    }
    set callback [list ::tcldbg::onExpectedCall $name]
    trace remove execution $name enter $callback
    if {[regexp {::tcldbg::at \d+;} [bodyOf $holder]]} {
        set entryBudget($name) 100000
        trace add execution $name enter $callback
    }
}

proc ::tcldbg::onExpectedCall {name command operation} {
    variable entryBudget
    variable tracedCalls
    set tracedCalls([list [info coroutine] [info level]]) $command
    if {[incr entryBudget($name) [expr {-500 - [string length $command]}]] < 0} {
        set current [resolve [expr {[info level] - 1}] [lindex $command 0]]
        if {$current ne ""} {
            trace remove execution [namespace origin $current] enter [list ::tcldbg::onExpectedCall $name]
        }
    }
}

::tcldbg::subscribe redefined ::tcldbg::expectFinish
