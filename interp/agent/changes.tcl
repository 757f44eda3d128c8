# A watched variable's changes: their old and new values, and getting them to Python in batches.

namespace eval ::tcldbg {
    # Changes that Python has not heard of yet. Only the newest are kept.
    variable changes {}
    variable changesKept 400
    variable lastReport 0
}

# The old and the new value, each as a list that is empty for an unset one. Remembers the new.
proc ::tcldbg::takeChange {slot level accessed element operation} {
    variable wasSet
    set new {}
    if {$operation ne "unset"} {
        set new [lrange [peek $level $accessed] 1 1]
    }
    if {$element ne ""} {
        upvar 0 old::elements${slot}($element) remembered
        set old [lrange [peek 0 ::tcldbg::old::elements${slot}($element)] 1 1]
        if {[llength $new]} {
            set remembered [lindex $new 0]
        } else {
            unset -nocomplain remembered
        }
        return [list $old $new]
    }
    upvar 0 ::tcldbg::lastValues($slot) remembered
    set old [choose [expr {[info exists wasSet($slot)] || [preview $remembered 1] ne ""}] [list $remembered] {}]
    if {$operation eq "unset" && [array exists old::elements$slot]} {
        set old [list [array get old::elements$slot]]
        unset old::elements$slot
    }
    set remembered [lindex $new 0]
    if {[llength $new]} {
        set wasSet($slot) 1
    } else {
        unset -nocomplain wasSet($slot)
    }
    return [list $old $new]
}

# Tcl keeps no frame for a command that it has compiled inline, so Python has to work out which one it was.
proc ::tcldbg::accessClues {depth level} {
    variable marks
    variable stepping
    set holder [expr {$level ? [describeLevel $level] : ""}]
    set mark [expr {[info exists marks($level)] ? $marks($level) : 0}]
    return [list $level [frames $depth $level 1] $holder [info script] $mark $stepping]
}

proc ::tcldbg::keepChange {record} {
    variable changes
    variable changesKept
    lappend changes $record
    if {[llength $changes] > 2 * $changesKept} {
        set changes [lrange $changes end-$changesKept end]
    }
    reportChangesNowAndThen
}

proc ::tcldbg::describeChange {record} {
    foreach index {3 4} {
        lset record $index [lmap value [lindex $record $index] {preview $value}]
    }
    return $record
}

proc ::tcldbg::reportChangesNowAndThen {args} {
    variable lastReport
    if {[::tcl::clock::milliseconds] - $lastReport > 100} {
        reportChanges
    }
}

proc ::tcldbg::reportChanges {} {
    variable changes
    variable changesKept
    variable lastReport
    if {[llength $changes]} {
        set described [lmap record [lrange $changes end-$changesKept end] {describeChange $record}]
        set changes {}
        call changes $described
        set lastReport [::tcl::clock::milliseconds]
    }
}

# Without a tick, the last changes before the program starts to wait would not be shown.
proc ::tcldbg::tickForWatches {milliseconds isNeeded} {
    link startTicking $milliseconds $isNeeded
}

::tcldbg::subscribe tick ::tcldbg::reportChangesNowAndThen
::tcldbg::subscribe stop ::tcldbg::reportChanges
::tcldbg::subscribe exit ::tcldbg::reportChanges
