# Leaving a loop whose bytecode has gone stale for a text that goes on with it. See reentry.py.

variable isReentering 0
# What is left of each list that the loops on the way go through, outermost first.
variable remainingLists {}
# The command that the step trace is reporting, and the one that runs in its place.
variable reportedCommand {}
variable reentryCommand {}
# The statement whose breakpoint has been hit in the old text, and must not be again in the new.
variable repeatedProbe 0

proc reenter {level reentry} {
    variable reportedCommand
    lassign $reentry text lists builtins
    foreach name $builtins {
        if {[resolve $level $name] ne "::$name" || ![isWrittenInC ::$name]} {
            return 0
        }
    }
    set remaining {}
    foreach walked $lists {
        if {![llength [set rest [remainingOf $level {*}$walked]]]} {
            return 0
        }
        lappend remaining [lindex $rest 0]
    }
    if {[namespace which ::tcldbg::debug::runInFrame] eq ""} {
        # `if` runs a script in the frame, and adds no line of its own to errorInfo. An alias can be given a trace.
        interp alias {} ::tcldbg::debug::runInFrame {} ::tcldbg::if 1
        subscribe detach {rename ::tcldbg::debug::runInFrame {}}
    }
    if {![divert $level $reportedCommand [list $text] ::tcldbg::debug::runInFrame]} {
        return 0
    }
    variable isReentering 1
    variable remainingLists $remaining
    variable reentryCommand [list ::tcldbg::debug::runInFrame $text]
    return 1
}

# From the present item on, in a list of one. Empty if the position is not certain.
proc remainingOf {level listName itemName stride isDict} {
    set locals [uplevel #$level ::tcl::info::locals]
    upvar #$level $listName values $itemName item
    if {$listName ni $locals || $itemName ni $locals || [array exists values] || [array exists item]} {
        return
    }
    if {[llength [withoutOurs [trace info variable values]]] || [llength [trace info variable item]]} {
        return
    }
    if {$isDict} {
        set keys [dict keys $values]
        set index [lsearch -exact $keys $item]
        return [lrange [list [dict remove $values {*}[lrange $keys 0 $index-1]]] 0 [expr {$index < 0 ? -1 : 0}]]
    }
    # Comparing as text would turn a million numbers into text.
    if {[lindex [formOf $item] 0] ne "int" || [catch {lsearch -all -exact -integer $values $item} matches]} {
        set matches [lsearch -all -exact $values $item]
    }
    set found [lmap index $matches {expr {$index % $stride ? [continue] : $index}}]
    if {[llength $found] == 1} {
        return [list [lrange $values [lindex $found 0] end]]
    }
}

proc restOf {isInnermost values} {
    variable isReentering
    variable remainingLists
    if {$isReentering} {
        set remainingLists [lassign $remainingLists values]
        set isReentering [expr {!$isInnermost}]
    }
    return $values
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
