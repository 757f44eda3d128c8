# Following Python's plan for a step, command by command, with the step trace off wherever it can be.

# Python's answers for commands met since the plan last changed.
variable verdicts
# By coroutine and level: the statement's first command, while it runs. Tcl reports a command again when
# it dispatches it through an import, an alias or an ensemble.
variable openCommands
# By coroutine and level: the call that made the frame, if Tcl will run leave traces for it. It only
# does for a command that had some trace when it started.
variable tracedCalls
variable followsTailcall 0
variable wantedWords *
variable reportLeaves 0
variable resultLevel -1
variable lastLeave {}
variable staysOn 0
variable steppedLevels {}
# By proc whose calls all start with a trace: what that may still cost.
variable exitBudget

# Starts on a new plan; StepPlan in protocol.py says what its parts mean.
proc follow {plan} {
    variable staysOn
    variable reportLeaves
    variable resultLevel
    variable wantedWords
    variable steppedLevels
    variable verdicts
    lassign $plan isWanted startsOff staysOn reportLeaves resultLevel wantedWords steppedLevels
    array unset verdicts
    steps::want $isWanted
    if {$isWanted && ![steps::isOn]} {
        steps::findOperators
        errors::correctLinesWith ::tcldbg::debug::trueLine
    }
    if {$isWanted && !$startsOff} {
        steps::switchOn
    } else {
        steps::switchOff
    }
}

# The user has seen this statement already: at the entry, or at a pause without the step trace.
proc beginAt {statement} {
    variable shownEarly $statement
}

proc abandonPlan {} {
    variable lastLeave {}
    variable announced 0
    variable awaitsExit 0
    steps::cancelWaits
    follow {0 0 0 0 -1 * {}}
}

# Python's word on a command: a Verdict of protocol.py, without its first part.
proc verdict {command depth level} {
    variable verdicts
    variable wantedWords
    variable steppedLevels
    variable staysOn
    if {$wantedWords ne "*" && [lindex $command 0] ni $wantedWords && ![handlerLength $command $level]} {
        if {$staysOn} {
            return {0 0 pass}
        }
        if {$level in $steppedLevels && [steps::isBrief [lindex $command 0]]} {
            return {0 0 skip}
        }
    }
    set frames [stack::frames $depth $level 1]
    set key [list $depth $level [info coroutine] $frames [lindex $command 0]]
    if {[info exists verdicts($key)]} {
        return $verdicts($key)
    }
    if {[stack::isOurFrame [lindex $frames 0]] || [isStandIn $level]} {
        return {0 0 ours}
    }
    variable reportedCommand $command
    set words [lmap word [lrange $command 0 49] {string range $word 0 19999}]
    set step [list {*}[lrange $key 0 3] $words [handlerLength $command $level]]
    set verdict [lassign [protected call commandStarts $step] lasts]
    set reportedCommand {}
    if {$verdict eq ""} {
        return {0 0 pass}
    }
    if {$lasts && [array size verdicts] < 100000} {
        set verdicts($key) $verdict
    }
    return $verdict
}

# A recording's procs run around the program's scripts. A stop in those leaves them stale, and then their frames
# no longer tell whose they are.
proc isStandIn {level} {
    return [expr {$level && [regexp {^::tcldbg::(journal::|outside::|invoked$)} [lindex [info level $level] 0]]}]
}

# Tcl reports a command that does not exist only as the call of the handler for those, such as `unknown`.
# Returns how many of these words are that handler's, or 0.
proc handlerLength {command level} {
    set handler [uplevel #$level [list ::tcl::namespace::unknown]]
    if {![llength $handler]} {
        set handler [uplevel #0 [list ::tcl::namespace::unknown]]
    }
    return [expr {[lindex $command 0] eq [lindex $handler 0] ? [llength $handler] : 0}]
}

proc enterCommand {command depth level} {
    variable openCommands
    variable tracedCalls
    variable followsTailcall
    variable announced
    variable announcedStop
    variable shownEarly
    variable actions
    variable steppedLevels
    variable staysOn
    set here [list [info coroutine] $level]
    lassign [verdict $command $depth $level] statement stops action argument
    if {$action eq "ours"} {
        return
    }
    if {$action eq "reenter"} {
        return [runReentry $statement $level]
    }
    set tracedCalls([list [info coroutine] [expr {$level + 1}]]) $command
    set isRepeat [expr {[info exists openCommands($here)] && [lindex $openCommands($here) 0] == $statement}]
    if {$statement && ($isRepeat || $followsTailcall)} {
        lassign {0 0} statement stops
    }
    set followsTailcall 0
    set stopped 0
    if {$statement && $statement == $announced} {
        set stops [expr {$stops > $announcedStop}]
    } elseif {$statement} {
        if {[info exists actions($statement)]} {
            set stopped [visitStatement $statement $depth $level 0]
        }
        set stops [expr {$stops > ($statement == $shownEarly) ? $stops : 0}]
        set shownEarly 0
    }
    if {$stops && $stopped eq "0"} {
        set stopped [list [halt step $depth $level]]
    }
    if {$statement} {
        set announced 0
    }
    set substitution ""
    while {$stopped ne "0"} {
        if {[lindex $stopped 0] ne ""} {
            set substitution [lindex $stopped 0]
        }
        # The new plan decides how this command is run, and a command step shows it first.
        lassign [expr {[steps::isOn] ? [verdict $command $depth $level] : {0 0 pass}}] - stops action argument
        set stopped [expr {$stops == 2 ? [list [halt step $depth $level]] : 0}]
    }
    if {$substitution ne ""} {
        protected debug::substituteAgain $command $level {*}$substitution
    }
    if {![steps::isOn]} {
        return
    }
    if {$statement} {
        set openCommands($here) [list $statement $command]
    }
    set followsTailcall [expr {[lindex $command 0] eq "tailcall"}]
    switch -- [expr {$staysOn ? "pass" : $action}] {
        skip {
            if {$level in $steppedLevels && [steps::isBrief [lindex $command 0]]} {
                steps::ignoreCommand $command $level
            } else {
                steps::skipCommand $command $level
            }
        }
        probe {
            protected debug::runWithProbes $command $level $argument
        }
        enter {
            if {[startsWithExitProbe [resolve $level [lindex $command 0]] $argument]} {
                # Giving the proc its probe has made us forget this.
                set tracedCalls([list [info coroutine] [expr {$level + 1}]]) $command
                awaitExit [expr {$level + 1}] $argument
                steps::skipCommand $command $level
            }
        }
        rest {
            if {[protected steps::awaitFrameEnd $argument {}]} {
                steps::switchOff
            } else {
                steps::skipCommand $command $level
            }
        }
    }
    pollFromHook $depth $level
}

proc startsWithExitProbe {name offset} {
    return [expr {$name ne "" && [isProc $name] && [string match "*::atExit $offset\}*" [rewrite::procBody $name]]}]
}

# The step trace sees a command after its variables were substituted. If the user has changed them at this
# stop, the command must get the new values.
proc substituteAgain {command level text variables} {
    foreach name $variables {
        if {[llength [withoutOurs [uplevel #$level [list ::tcldbg::trace info variable $name]]]]} {
            return
        }
    }
    set handler [lrange $command 0 [handlerLength $command $level]-1]
    if {![catch {uplevel #$level "::tcldbg::list $handler $text"} words] && $words ne [list {*}$command]} {
        divert $level $command [lrange $words 1 end] [choose [string equal [lindex $words 0] [lindex $command 0]] "" \
            [resolve $level [lindex $words 0]]]
    }
}

proc leaveCommand {command depth level code result} {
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
    set frames [stack::frames $depth $level 1]
    if {[stack::isOurFrame [lindex $frames 0]] || [isStandIn $level]} {
        return
    }
    set lastLeave [list $depth $level [info coroutine] $frames $command [handlerLength $command $level] $code $result]
    if {$reportLeaves && [protected call commandEnded [lastLeave]] eq "1"} {
        halt step $depth $level
    }
}

proc lastLeave {} {
    variable lastLeave
    if {[llength $lastLeave]} {
        lassign $lastLeave depth level coroutine frames command handlerLength code result
        set words [lmap word [lrange $command 0 49] {preview $word 2000}]
        return [list [list $depth $level $coroutine $frames $words $handlerLength] $code [preview $result 2000]]
    }
}

proc willReportResult {level} {
    variable tracedCalls
    variable exitBudget
    set key [list [info coroutine] $level]
    if {[info exists tracedCalls($key)] && $tracedCalls($key) eq [info level $level]} {
        return 1
    }
    set command [resolve [expr {$level - 1}] [lindex [info level $level] 0]]
    return [expr {$command ne "" && [info exists exitBudget([namespace origin $command])]}]
}

# A proc with a breakpoint is likely to be finished, and only a call that started with a trace can tell its
# result at full speed. An enter trace would change an ensemble's usage message, so this is one on leaving.
# Traces turn arguments into text, so it goes once it has cost enough.
proc expectFinish {holder} {
    variable exitBudget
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
    set canStop [regexp {::tcldbg::debug::at \d+;} [rewrite::bodyOf $holder]]
    set isWanted [expr {$canStop && ![isRunning $name] && ![llength [liveCoroutines]]}]
    setTrace $isWanted $name leave [list ::tcldbg::debug::onExpectedExit $name]
    unset -nocomplain exitBudget($name)
    if {$isWanted} {
        set exitBudget($name) 100000
    }
}

proc onExpectedExit {name command code result operation} {
    variable exitBudget
    set cost [expr {500 + [::tcl::string::length $command] + [::tcl::string::length $result]}]
    if {![::tcl::info::exists exitBudget($name)] || [incr exitBudget($name) -$cost] < 0} {
        unset -nocomplain exitBudget($name)
        protected setTrace 0 $name leave [list ::tcldbg::debug::onExpectedExit $name]
    }
    return $result
}

steps::listen ::tcldbg::debug::enterCommand ::tcldbg::debug::leaveCommand
subscribe switchOff {array unset ::tcldbg::debug::openCommands}
subscribe defined ::tcldbg::debug::expectFinish
subscribe stop ::tcldbg::debug::abandonPlan
subscribe exitMain ::tcldbg::debug::abandonPlan
subscribe detach ::tcldbg::debug::abandonPlan
