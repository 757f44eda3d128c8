# Which lists a running `foreach` or `dict for` goes through, and how far it is. See walks.py.

# By frame and by the offset of its word, each list that a probe has kept. A frame's number is in the trace on a local
# that is never set, which goes when the frame does.
variable keptLists
variable lastFrame 0
# By the same: how many of its rounds have begun. 0 if no probe counts them.
variable roundsBegun
# For a loop whose items repeat: the last round that was looked at, its item, the indexes that it may have, and how
# many more indexes may be tried.
variable lastRound -1
variable lastItem ""
variable possibleIndexes {}
variable patience 0

# The probe around a loop's list.
proc walking {offset isDict shortest values end} {
    variable keptLists
    if {[::tcl::array::exists keptLists] || [catch {
        expr {$isDict ? [::tcl::dict::size $values] : [llength $values]}
    } length] || $length >= $shortest} {
        keepList $offset $values
    }
    return $values
}

callback keepList {offset values} {
    upvar 2 " tcldbg lists" marker
    if {[set frame [lindex [trace info variable marker] 0 1 1]] eq ""} {
        set frame [incr ::tcldbg::debug::lastFrame]
        trace add variable marker unset [list ::tcldbg::debug::forgetLists $frame]
    }
    set ::tcldbg::debug::keptLists($frame,$offset) $values
    set ::tcldbg::debug::roundsBegun($frame,$offset) 0
}

proc keyOfList {level offset} {
    upvar #$level " tcldbg lists" marker
    return [lindex [trace info variable marker] 0 1 1],$offset
}

callback countRound {offset} {
    variable roundsBegun
    set key [keyOfList [expr {[::tcl::info::level] - 1}] $offset]
    if {[::tcl::info::exists roundsBegun($key)]} {
        incr roundsBegun($key)
    }
}

# Before the present one; or -1.
proc countedRounds {level offset} {
    variable roundsBegun
    set key [keyOfList $level $offset]
    return [expr {[info exists roundsBegun($key)] ? $roundsBegun($key) - 1 : -1}]
}

reentrantCallback forgetLists {frame name element operation} {
    variable keptLists
    array unset ::tcldbg::debug::roundsBegun $frame,*
    array unset keptLists $frame,*
    if {![array size keptLists]} {
        unset -nocomplain keptLists
    }
}

# As a list of one, or nothing. In case no probe has kept it, `name` is a local that has it, or it is `written`.
proc listOfLoop {level offset name written} {
    variable keptLists
    set key [keyOfList $level $offset]
    if {[info exists keptLists($key)]} {
        return [list $keptLists($key)]
    }
    return [choose [string length $written] [list $written] [plainLocal $level $name]]
}

# As a list of one, or nothing if it may be changed behind our back.
proc plainLocal {level name} {
    if {$name ne "" && $name in [uplevel #$level ::tcl::info::locals]} {
        upvar #$level $name local
        if {![llength [withoutOurs [trace info variable local]]] && ![array exists local]} {
            return [list $local]
        }
    }
}

# The step trace is on, so `dict`, `lrange` and their like would turn the whole list into text.
proc indexesOf {item items stride} {
    # Comparing as text would turn a million numbers into text. So would a call through an import, as Tcl reports it.
    set search [namespace origin lsearch]
    if {[lindex [formOf $item] 0] ne "int" || [catch {$search -all -exact -integer $items $item} matches]} {
        set matches [$search -all -exact $items $item]
    }
    if {$stride > 1} {
        set matches [lmap index $matches {expr {$index % $stride ? [continue] : $index}}]
    }
    return $matches
}

# The same for a round that has just begun. Rounds with consecutive numbers follow each other, and only an index that
# fits all their items is left. Tcl may report a round's first command twice, so an equal item may be the same one.
proc indexesInRound {round item items stride} {
    variable lastRound
    variable lastItem
    variable possibleIndexes
    variable patience
    if {$round == $lastRound + 1} {
        set kept [choose [string equal $item $lastItem] $possibleIndexes {}]
        foreach index $possibleIndexes {
            if {[incr index $stride] < [llength $items] && [lindex $items $index] eq $item} {
                lappend kept $index
            }
        }
        set possibleIndexes [lsort -unique -integer $kept]
    } elseif {$round != $lastRound} {
        set possibleIndexes [indexesOf $item $items $stride]
        set patience [expr {[goOnAlike $items $possibleIndexes $stride] ? 0 : 500000}]
    }
    set lastRound $round
    set lastItem $item
    return $possibleIndexes
}

# Whether a hundred more rounds would tell neither the first two indexes apart, nor two from the middle.
proc goOnAlike {items indexes stride} {
    foreach at [list 0 [expr {[llength $indexes] / 2}]] {
        set one [lindex $indexes $at]
        set other [lindex $indexes $at+1]
        for {set ahead 0} {$ahead < 100 * $stride} {incr ahead $stride} {
            if {$other eq "" || [lindex $items $one+$ahead] ne [lindex $items $other+$ahead]} {
                return 0
            }
        }
    }
    return 1
}

# Whether another round is worth looking at. The items of some lists repeat to their end.
proc mayNarrowDown {} {
    variable possibleIndexes
    variable patience
    return [expr {[llength $possibleIndexes] > 1 && [incr patience -[llength $possibleIndexes]] > 0}]
}
