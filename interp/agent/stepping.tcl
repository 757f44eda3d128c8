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
    variable followsTailcall 0
    variable roaming 0
    variable wantedWords *
    variable guardedLevels {}
    variable reportLeaves 0
    variable resultLevel -1
    variable lastLeave {}
}

# Starts on a new plan. `resting` leaves the step trace off until a wait or a gate switches it on;
# `everywhere` keeps it on whatever the verdicts say. Only a command that starts with one of `words` can
# stop or lead to a stop, and `guarded` are the levels at which that can happen.
proc ::tcldbg::follow {wanted resting everywhere leaves level {words *} {guarded {}}} {
    variable wantedWords $words
    variable guardedLevels $guarded
    variable ignoredAbove ""
    variable roaming $everywhere
    variable stepsWanted $wanted
    variable reportLeaves $leaves
    variable resultLevel $level
    variable verdicts
    variable stepping
    array unset verdicts
    if {$wanted && !$stepping} {
        findOperators
    }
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

proc ::tcldbg::abandonPlan {} {
    variable lastLeave {}
    variable announced 0
    cancelWaits
    follow 0 0 0 0 -1
}

# Python's word on a command: {site stops action ?level?}. The site is that of the statement which the command
# starts, or 0. `stops` is 1 to stop unless a probe just has, and 2 to stop in any case.
proc ::tcldbg::verdict {command depth level} {
    variable verdicts
    variable wantedWords
    variable guardedLevels
    variable roaming
    variable briefWords
    if {$wantedWords ne "*" && [lindex $command 0] ni $wantedWords && ![handlerLength $command $level]} {
        if {$roaming} {
            return {0 0 pass}
        }
        if {$level in $guardedLevels && [::tcl::info::exists briefWords([lindex $command 0])]} {
            return {0 0 skip}
        }
    }
    set frames [frames $depth $level 1]
    set key [list $depth $level [info coroutine] [lindex $command 0] $frames]
    if {[info exists verdicts($key)]} {
        return $verdicts($key)
    }
    if {[isOurFrame [lindex $frames 0]]} {
        return {0 0 ours}
    }
    set words [lmap word [lrange $command 0 49] {string range $word 0 19999}]
    set verdict [lassign [protected call command {*}$key $words [handlerLength $command $level]] lasts]
    if {$verdict eq ""} {
        return {0 0 pass}
    }
    if {$lasts && [array size verdicts] < 100000} {
        set verdicts($key) $verdict
    }
    return $verdict
}

# Tcl reports a command that does not exist only as the call of the handler for those, such as `unknown`.
# Returns how many of these words are that handler's, or 0.
proc ::tcldbg::handlerLength {command level} {
    set handler [uplevel #$level [list ::tcl::namespace::unknown]]
    if {![llength $handler]} {
        set handler [uplevel #0 [list ::tcl::namespace::unknown]]
    }
    return [expr {[lindex $command 0] eq [lindex $handler 0] ? [llength $handler] : 0}]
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
    lassign [verdict $command $depth $level] site stops action argument
    if {$action eq "ours"} {
        return
    }
    set tracedCalls([list [info coroutine] [expr {$level + 1}]]) $command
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
            if {![ignoreIfBrief $command $level]} {
                skipCommand $command $level
            }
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
    set handler [lrange $command 0 [handlerLength $command $level]-1]
    if {![catch {uplevel #$level "::tcldbg::list $handler $text"} words] && $words ne [list {*}$command]} {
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
        return [list {*}[lrange $lastLeave 0 4] $words [handlerLength $words [lindex $lastLeave 1]] \
            [lindex $lastLeave 6] [preview [lindex $lastLeave 7] 2000]]
    }
}

::tcldbg::subscribe stepOff {array unset ::tcldbg::openCommands}
::tcldbg::subscribe stop ::tcldbg::abandonPlan
::tcldbg::subscribe exitMain ::tcldbg::abandonPlan
::tcldbg::subscribe detach ::tcldbg::abandonPlan
