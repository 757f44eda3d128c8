# Leaving a loop whose bytecode has gone stale for a text that goes on with it. See reentry.py.

variable isReentering 0
# For each list that the loops on the way go through, outermost first: how far it is, and whether it is a dict.
variable positions {}
# The command that the step trace is reporting, and the one that runs in its place.
variable reportedCommand {}
variable reentryCommand {}
# The statement whose breakpoint has been hit in the old text, and must not be again in the new.
variable repeatedProbe 0

proc reenter {level reentry} {
    variable reportedCommand
    lassign $reentry text lists builtins isToTheEnd
    foreach name $builtins {
        if {[resolve $level $name] ne "::$name" || ![isWrittenInC ::$name]} {
            return 0
        }
    }
    set found {}
    foreach walked $lists {
        if {[set index [positionIn $level {*}$walked]] eq ""} {
            return 0
        }
        lappend found $index [lindex $walked end]
    }
    if {[namespace which ::tcldbg::debug::runInFrame] eq ""} {
        # `if` runs a script in the frame, and adds no line of its own to errorInfo. An alias can be given a trace.
        interp alias {} ::tcldbg::debug::runInFrame {} ::tcldbg::if 1
        subscribe detach {rename ::tcldbg::debug::runInFrame {}}
    }
    if {![divert $level $reportedCommand [list $text] ::tcldbg::debug::runInFrame]} {
        return 0
    }
    if {$isToTheEnd} {
        steps::cancelSkipsAt $level
    }
    variable isReentering 1
    variable positions $found
    variable reentryCommand [list ::tcldbg::debug::runInFrame $text]
    return 1
}

# The index of the present item. Empty if that is not certain. The step trace is on, so `dict`, `lrange` and their like
# would turn the whole list into text.
proc positionIn {level listName itemName stride isDict} {
    set locals [uplevel #$level ::tcl::info::locals]
    upvar #$level $listName values $itemName item
    if {$listName ni $locals || $itemName ni $locals || [array exists values] || [array exists item]} {
        return
    }
    if {[llength [withoutOurs [trace info variable values]]] || [llength [trace info variable item]]} {
        return
    }
    set matches [expr {$isDict ? [indexesOf $item [::tcl::dict::keys $values]] : [indexesOf $item $values]}]
    set found [lmap index $matches {expr {$isDict || $index % $stride == 0 ? $index : [continue]}}]
    return [choose [expr {[llength $found] == 1}] $found ""]
}

proc indexesOf {item values} {
    # Comparing as text would turn a million numbers into text. So would a call through an import, as Tcl reports it.
    set search [namespace origin lsearch]
    if {[lindex [formOf $item] 0] ne "int" || [catch {$search -all -exact -integer $values $item} matches]} {
        set matches [$search -all -exact $values $item]
    }
    return $matches
}

proc restOf {isInnermost values} {
    variable isReentering
    variable positions
    if {!$isReentering} {
        return $values
    }
    set positions [lassign $positions index isDict]
    set isReentering [expr {!$isInnermost}]
    if {$isDict} {
        return [dict remove $values {*}[lrange [dict keys $values] 0 $index-1]]
    }
    return [lrange $values $index end]
}

# The step trace has nothing to see in the new text, which has all the probes.
proc runReentry {statement level} {
    variable announced
    variable reentryCommand
    variable wasHit
    variable repeatedProbe [expr {$announced == $statement && $wasHit ? $statement : 0}]
    set announced 0
    if {[steps::isOn]} {
        steps::skipCommand $reentryCommand $level
    }
    set reentryCommand {}
}
