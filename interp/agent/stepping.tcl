# Following Python's plan for a step, command by command, with the step trace off wherever it can be.

namespace eval ::tcldbg {
    # Python's answers for commands met since the plan last changed.
    variable verdicts
    # By coroutine and level: the statement's first command, while it runs. Tcl reports a command again when
    # it dispatches it through an import, an alias or an ensemble.
    variable openCommands
    # By coroutine and level: the call that made the frame, if Tcl will run leave traces for it. It only
    # does for a command that had some trace when it started.
    variable tracedCalls
    # By number: how to take back each trace that is waiting to switch the step trace on again.
    variable waits
    variable lastWait 0
    variable followsTailcall 0
    variable roaming 0
    variable wantedWords *
    variable reportLeaves 0
    variable resultLevel -1
    variable lastLeave {}
    variable entryBudget
    # The name of a local that no program uses. Its unset trace fires when its frame ends.
    variable sentinel " tcldbg"
}

# Starts on a new plan. `resting` leaves the step trace off until a wait or a gate switches it on;
# `everywhere` keeps it on whatever the verdicts say. Commands that start with none of `words` are passed.
proc ::tcldbg::follow {wanted resting everywhere leaves level {words *}} {
    variable wantedWords $words
    variable roaming $everywhere
    variable stepsWanted $wanted
    variable reportLeaves $leaves
    variable resultLevel $level
    variable verdicts
    array unset verdicts
    if {$wanted && !$resting} {
        stepOn
    } else {
        stepOff
    }
}

# The user has seen this statement at the entry, before it was even loaded.
proc ::tcldbg::beginAt {site} {
    variable shownAtEntry $site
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

proc ::tcldbg::abandonPlan {} {
    variable lastLeave {}
    variable announced 0
    cancelWaits
    follow 0 0 0 0 -1
}

proc ::tcldbg::verdict {command depth level} {
    variable verdicts
    variable wantedWords
    if {$wantedWords ne "*" && [lindex $command 0] ni $wantedWords} {
        return {0 0 pass}
    }
    set frames [frames $depth $level 1]
    set key [list $depth $level [info coroutine] [lindex $command 0] $frames]
    if {[info exists verdicts($key)]} {
        return $verdicts($key)
    }
    if {[isOurFrame [lindex $frames 0]]} {
        return {0 0 pass}
    }
    set words [lmap word [lrange $command 0 49] {string range $word 0 19999}]
    set verdict [lassign [protected call command {*}$key $words] lasts]
    if {$verdict eq ""} {
        return {0 0 pass}
    }
    if {$lasts && [array size verdicts] < 100000} {
        set verdicts($key) $verdict
    }
    return $verdict
}

proc ::tcldbg::enterCommand {command depth level} {
    variable openCommands
    variable tracedCalls
    variable followsTailcall
    variable announced
    variable announcedStop
    variable shownAtEntry
    variable sites
    variable stepping
    variable roaming
    set here [list [info coroutine] $level]
    set tracedCalls([list [info coroutine] [expr {$level + 1}]]) $command
    lassign [verdict $command $depth $level] site stops action argument
    set isRepeat [expr {[info exists openCommands($here)] && [lindex $openCommands($here) 0] == $site}]
    if {$site && ($isRepeat || $followsTailcall)} {
        lassign {0 0} site stops
    }
    set followsTailcall 0
    set stopped 0
    if {$site && $site == $announced} {
        set stops [expr {$stops > $announcedStop}]
    } elseif {$site} {
        if {[info exists sites($site)]} {
            set stopped [visitSite $site $depth $level 0]
        }
        set stops [expr {$stops > ($site == $shownAtEntry) ? $stops : 0}]
        set shownAtEntry 0
    }
    if {$stops && $stopped eq "0"} {
        set stopped [list [halt step $depth $level]]
    }
    if {$site} {
        set announced 0
    }
    set substitution ""
    while {$stopped ne "0"} {
        if {[lindex $stopped 0] ne ""} {
            set substitution [lindex $stopped 0]
        }
        # The new plan decides how this command is run, and a command step shows it first.
        lassign [expr {$stepping ? [verdict $command $depth $level] : {0 0 pass}}] - stops action argument
        set stopped [expr {$stops == 2 ? [list [halt step $depth $level]] : 0}]
    }
    if {$substitution ne ""} {
        protected substituteAgain $command $level {*}$substitution
    }
    if {!$stepping} {
        return
    }
    if {$site} {
        set openCommands($here) [list $site $command]
    }
    set followsTailcall [expr {[lindex $command 0] eq "tailcall"}]
    switch -- [expr {$roaming ? "pass" : $action}] {
        skip {
            skipCommand $command $level
        }
        rest {
            if {[protected awaitFrameEnd $argument {}]} {
                stepOff
            } else {
                skipCommand $command $level
            }
        }
    }
    pollInHost $depth $level
}

# The step trace sees a command after its variables were substituted. If the user has changed them at this
# stop, the command must get the new values.
proc ::tcldbg::substituteAgain {command level text variables} {
    foreach name $variables {
        if {[llength [withoutOurs [uplevel #$level [list ::tcldbg::trace info variable $name]]]]} {
            return
        }
    }
    if {![catch {uplevel #$level "::tcldbg::list $text"} words] && $words ne [list {*}$command]} {
        divert $level [lindex $command 0] $words
    }
}

proc ::tcldbg::leaveCommand {command depth level code result} {
    variable openCommands
    variable tracedCalls
    variable reportLeaves
    variable resultLevel
    variable lastLeave
    set here [list [info coroutine] $level]
    unset -nocomplain tracedCalls([list [info coroutine] [expr {$level + 1}]])
    if {[info exists openCommands($here)] && [lindex $openCommands($here) 1] eq $command} {
        unset openCommands($here)
    }
    if {!$reportLeaves && $level != $resultLevel} {
        return
    }
    set frames [frames $depth $level 1]
    if {[isOurFrame [lindex $frames 0]]} {
        return
    }
    set lastLeave [list $depth $level [info coroutine] [lindex $command 0] $frames $command $code $result]
    if {$reportLeaves && [protected call left {*}[lastLeave]] eq "1"} {
        halt step $depth $level
    }
}

proc ::tcldbg::lastLeave {} {
    variable lastLeave
    if {[llength $lastLeave]} {
        set words [lmap word [lrange [lindex $lastLeave 5] 0 49] {preview $word 2000}]
        return [list {*}[lrange $lastLeave 0 4] $words [lindex $lastLeave 6] [preview [lindex $lastLeave 7] 2000]]
    }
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
    set waits($number) [list \
        [list execution $name leave [list ::tcldbg::onSkipped $number [info coroutine] $level $command]] \
        [list command $name {rename delete} [list ::tcldbg::wake $number]]]
    foreach addition $waits($number) {
        trace add {*}$addition
    }
    stepOff
}

proc ::tcldbg::onSkipped {number coroutine level awaited command args} {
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

proc ::tcldbg::isProcFrame {level} {
    if {$level < 1} {
        return 0
    }
    return [expr {[lindex [::tcl::info::level $level] 0] ni {
        namespace ::namespace ::tcl::namespace::eval ::tcl::namespace::inscope
        oo::define ::oo::define oo::objdefine ::oo::objdefine
    }}]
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

proc ::tcldbg::awaitGate {level} {
    variable gated 1
    variable gatedLevel $level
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
::tcldbg::subscribe stepOff {array unset ::tcldbg::openCommands}
::tcldbg::subscribe stop ::tcldbg::abandonPlan
::tcldbg::subscribe exitMain ::tcldbg::abandonPlan
::tcldbg::subscribe detach ::tcldbg::abandonPlan
