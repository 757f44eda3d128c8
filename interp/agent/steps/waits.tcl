# Ways to leave the step trace off until the program is back in a frame that matters.

# By number: how to take back each trace that is waiting to switch the step trace on again.
variable waits
variable lastWait 0
# A switch makes Tcl compile everything anew, which takes milliseconds. For the commands that were over
# sooner than that last time, the step trace stays on and what it reports above their level is ignored.
variable briefWords
array set briefWords {append 1 expr 1 incr 1 lappend 1 lindex 1 list 1 puts 1 set 1}
variable ignoredAbove ""
variable ignoredWord ""
variable ignoredCount 0
variable ignoredCoroutine ""

proc isBrief {word} {
    variable briefWords
    return [::tcl::info::exists briefWords($word)]
}

# Leaves the trace on over this command, and tells nobody of what runs inside it.
proc ignoreCommand {command level} {
    variable ignoredAbove $level
    variable ignoredWord [lindex $command 0]
    variable ignoredCount 0
    variable ignoredCoroutine [::tcl::info::coroutine]
}

proc isIgnored {level} {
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
proc skipCommand {command level} {
    variable waits
    variable lastWait
    set name [resolve $level [lindex $command 0]]
    if {$name eq ""} {
        return
    }
    set number [incr lastWait]
    # A command that has been deleted gets no leave trace.
    set onLeave [list ::tcldbg::steps::onSkipped $number [info coroutine] $level $command [info cmdcount]]
    set waits($number) [list \
        [list execution $name leave $onLeave] \
        [list command $name {rename delete} [list ::tcldbg::steps::wake $number]]]
    foreach addition $waits($number) {
        trace add {*}$addition
    }
    switchOff
}

callback onSkipped {number coroutine level awaited countBefore command args} {
    set now [expr {[info level] - 1}]
    if {[info coroutine] ne $coroutine} {
        # Another coroutine is calling the same command.
    } elseif {$now > $level} {
        # Recursion would pay for this trace on every call; the end of the outermost costs nothing to see.
        if {[isProcFrame [expr {$level + 1}]] && [lindex [info level [expr {$level + 1}]] 0] eq [lindex $awaited 0]} {
            protected steps::cancelWait $number
            protected steps::awaitFrameEnd [expr {$level + 1}] {}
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

proc wake {number args} {
    variable waits
    if {[info exists waits($number)]} {
        protected steps::cancelWait $number
        protected steps::switchOn
    }
}

# When the frame at `level` ends, switches on; or with a `token`, tells Python. Returns 0 if the frame is not one
# that has locals.
proc awaitFrameEnd {level token} {
    variable waits
    variable lastWait
    if {![isProcFrame $level]} {
        return 0
    }
    upvar #$level [sentinel] local
    foreach entry [trace info variable local] {
        if {[lindex $entry 1 0] eq "::tcldbg::steps::onFrameEnd" && ![info exists waits([lindex $entry 1 1])]} {
            trace remove variable local {*}$entry
        }
    }
    set waits([incr lastWait]) {}
    trace add variable local unset [list ::tcldbg::steps::onFrameEnd $lastWait $token]
    return 1
}

reentrantCallback onFrameEnd {number token args} {
    variable waits
    if {$token eq ""} {
        wake $number
    } elseif {[info exists waits($number)]} {
        unset waits($number)
        if {[protected call frameEnded $token] eq "1"} {
            halt step [expr {[info frame] - 2}] [expr {[info level] - 1}]
        }
    }
}

# Suspended coroutines may be in the middle of code that has since been given a probe.
proc awaitCoroutines {names} {
    variable waits
    variable lastWait
    foreach name $names {
        if {[namespace which $name] ne ""} {
            set number [incr lastWait]
            set waits($number) [list [list execution $name enter [list ::tcldbg::steps::wake $number]]]
            trace add {*}[lindex $waits($number) 0]
        }
    }
}

proc cancelWaits {} {
    variable waits
    foreach number [array names waits] {
        cancelWait $number
    }
}

# The frame has no more use for the step trace. A trace on `for` would keep its loops from being compiled inline.
proc cancelSkipsAt {level} {
    variable waits
    foreach {number additions} [array get waits] {
        lassign [lindex $additions 0 3] callback - coroutine awaitedLevel
        if {$callback eq "::tcldbg::steps::onSkipped" && $coroutine eq [info coroutine] && $awaitedLevel == $level} {
            cancelWait $number
        }
    }
}

proc cancelWait {number} {
    variable waits
    foreach removal $waits($number) {
        if {[namespace which [lindex $removal 1]] ne ""} {
            trace remove {*}$removal
        }
    }
    unset waits($number)
}
