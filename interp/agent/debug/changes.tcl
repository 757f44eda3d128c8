# Stopping at a watched variable's changes, and getting them to Python in batches.

# Changes that Python has not heard of yet. Only the newest are kept.
variable changes {}
variable changesKept 400
variable lastReport 0

proc onAccess {access depth level} {
    dict with access {}
    set clues [expr {$causedByAgent ? "" : [accessClues $depth $level $mark]}]
    set record [list $id $operation $accessed $old $new $clues]
    if {$operation in {write unset}} {
        keepChange $record
    }
    if {$causedByAgent} {
        return
    }
    if {$stops} {
        halt watch $depth $level [describeChange $record] $problem
    } else {
        pollFromHook $depth $level
    }
}

proc onWatchEnded {id} {
    reportChanges
    call watchEnded $id
}

# Tcl keeps no frame for a command that it has compiled inline, so Python has to work out which one it was.
proc accessClues {depth level mark} {
    set running [expr {$level ? [stack::describeLevel $level] : ""}]
    return [list $level [stack::frames $depth $level 1] $running [info script] $mark [steps::isOn]]
}

proc keepChange {record} {
    variable changes
    variable changesKept
    lappend changes $record
    if {[llength $changes] > 2 * $changesKept} {
        set changes [lrange $changes end-$changesKept end]
    }
    reportChangesNowAndThen
}

proc describeChange {record} {
    foreach index {3 4} {
        lset record $index [lmap value [lindex $record $index] {preview $value}]
    }
    return $record
}

proc reportChangesNowAndThen {args} {
    variable lastReport
    if {[::tcl::clock::milliseconds] - $lastReport > 100} {
        reportChanges
    }
}

proc reportChanges {} {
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

variables::listenToWatches ::tcldbg::debug::onAccess
subscribe watchEnded ::tcldbg::debug::onWatchEnded
subscribe tick ::tcldbg::debug::reportChangesNowAndThen
subscribe stop ::tcldbg::debug::reportChanges
subscribe exit ::tcldbg::debug::reportChanges
