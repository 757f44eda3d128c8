# Leaving a loop whose bytecode has gone stale for a text that goes on with it. See reentry.py.

variable isReentering 0
# Each list that the loops on the way go through, outermost first, and how far it is.
variable positions {}
# The command that the step trace is reporting, and the one that runs in its place.
variable reportedCommand {}
variable reentryCommand {}
variable loneCommand ""
# The statement whose breakpoint has been hit in the old text, and must not be again in the new.
variable repeatedProbe 0

# Returns done, refused, or later if the next round may tell how far the innermost loop is.
proc reenter {level reentry round} {
    variable reportedCommand
    lassign $reentry text loops builtins isToTheEnd
    foreach name $builtins {
        if {[resolve $level $name] ne "::$name" || ![isWrittenInC ::$name]} {
            return refused
        }
    }
    set found {}
    foreach loop $loops {
        lassign $loop lists names isDict isInnermost
        foreach name $names {
            # The new loop sets it once more.
            if {[llength [uplevel #$level [list ::tcldbg::trace info variable $name]]]} {
                return refused
            }
        }
        set position [positionIn $level $lists [lindex $names 0] $isDict [choose $isInnermost $round ""]]
        if {[llength $position] < 2} {
            return $position
        }
        foreach word $position {
            lappend found $word
        }
    }
    if {[namespace which ::tcldbg::debug::runInFrame] eq ""} {
        # `if` runs a script in the frame, and adds no line of its own to errorInfo. An alias can be given a trace.
        interp alias {} ::tcldbg::debug::runInFrame {} ::tcldbg::if
        subscribe detach {rename ::tcldbg::debug::runInFrame {}}
    }
    if {[llength $reportedCommand] == 1} {
        set text "::tcldbg::debug::putBackLoneCommand;$text"
    }
    # Tcl gives a script the file and line of the word that the command, as it was written, has in the same position.
    set arguments [list {*}[lrepeat [expr {[llength $reportedCommand] + 1}] 0 {} elseif] 1 $text]
    if {![divert $level $reportedCommand $arguments ::tcldbg::debug::runInFrame]
        && ![divertLoneCommand $level $reportedCommand $arguments]} {
        return refused
    }
    if {$isToTheEnd} {
        steps::cancelSkipsAt $level
    }
    variable isReentering 1
    # Under the step trace, `variable` would turn the lists into text.
    set ::tcldbg::debug::positions $found
    variable reentryCommand [list ::tcldbg::debug::runInFrame {*}$arguments]
    return done
}

# `divert` needs an argument to drop. An alias will do here, since the text that it leads to puts the command back.
proc divertLoneCommand {level command arguments} {
    variable loneCommand [resolve $level [lindex $command 0]]
    if {[llength $command] > 1 || $loneCommand eq "" || [namespace origin $loneCommand] ne $loneCommand} {
        return 0
    }
    renameQuietly $loneCommand ::tcldbg::diverted
    interp alias {} $loneCommand {} ::tcldbg::debug::runInFrame {*}$arguments
    return 1
}

reentrantCallback putBackLoneCommand {} {
    variable loneCommand
    interp alias {} $loneCommand {}
    renameQuietly ::tcldbg::diverted $loneCommand
}

# Each list of a loop, and the index at which the present round starts in it. Or else one word, for `reenter` to return.
proc positionIn {level lists firstName isDict round} {
    set position {}
    foreach each $lists {
        lassign $each offset name written stride
        if {![llength [set held [listOfLoop $level $offset $name $written]]]} {
            return refused
        }
        if {![info exists roundsDone] && [set roundsDone [countedRounds $level $offset]] < 0} {
            set item [plainLocal $level $firstName]
            # Beside a longer list, one that has run out gives empty items.
            if {![llength $item] || [llength $lists] > 1 && [lindex $item 0] eq ""} {
                return refused
            }
            set indexes [indexesOfItem [lindex $item 0] [lindex $held 0] $isDict $stride $round]
            if {[llength $indexes] != 1} {
                return [expr {$round ne "" && [mayNarrowDown] ? "later" : "refused"}]
            }
            set roundsDone [expr {[lindex $indexes 0] / $stride}]
        }
        lappend position [lindex $held 0] [expr {$roundsDone * $stride}]
    }
    return $position
}

proc indexesOfItem {item items isDict stride round} {
    if {$isDict} {
        set items [::tcl::dict::keys $items]
    }
    if {$round eq ""} {
        return [indexesOf $item $items $stride]
    }
    return [indexesInRound $round $item $items $stride]
}

# What the new text has for a loop's list. `isLast` says that no other loop or list is on the way.
proc restOf {isDict isLast} {
    variable positions
    variable isReentering [expr {!$isLast}]
    set positions [lassign $positions values index]
    if {!$index} {
        return $values
    } elseif {$isDict} {
        return [dict remove $values {*}[lrange [dict keys $values] 0 $index-1]]
    }
    return [lrange $values $index end]
}

proc isRepeated {statement} {
    variable repeatedProbe
    if {$statement != $repeatedProbe} {
        return 0
    }
    set repeatedProbe 0
    return 1
}

# The step trace has nothing to see in the new text, which has all the probes.
proc runReentry {statement level} {
    variable announced
    variable reentryCommand
    variable wasHit
    variable repeatedProbe [expr {$announced == $statement && $wasHit ? $statement : 0}]
    set announced 0
    publish statementRepeats
    if {[steps::isOn]} {
        steps::skipCommand $reentryCommand $level
    }
    set reentryCommand {}
}
