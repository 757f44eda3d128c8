# What an access to a watched variable has changed.

reentrantCallback onWatch {id home slot name element operation} {
    protected variables::noteAccess $id $home $slot $name $element $operation [expr {[info frame] - 3}] \
        [expr {[::tcl::info::level] - 2}] $causedByAgent
}

proc noteAccess {id home slot name element operation depth level causedByAgent} {
    variable watches
    variable watchListener
    if {$operation ne "unset" && $element ne "" && [lindex [peek $level $name] 0] eq "scalar"} {
        # Tcl 9 names the element even when it is reached through a link of its own.
        set accessed $name
    } else {
        set accessed [choose [string length $element] ${name}($element) $name]
    }
    if {![info exists watches($id)]} {
        removeWatchTraces $id $level $accessed
        return
    }
    set watch $watches($id)
    set parts [splitName [dict get $watch name]]
    set isOtherElement [expr {[llength $parts] == 2 && $element ne "" && $element ne [lindex $parts 1]}]
    set hasMoved 0
    if {$operation eq "unset" && !$isOtherElement && ($element eq "" || [llength $parts] == 2)} {
        keepWatching $id $home $slot $level [dict get $watch name]
    } elseif {[llength $parts] == 2 && $accessed ne $name && [isOnWholeArray $id $level $name]} {
        # Tcl goes on to call the element's own traces, the new one included.
        addWatchTrace $id $home $slot $level ${name}([lindex $parts 1])
        set hasMoved 1
    }
    if {$isOtherElement || $hasMoved} {
        return
    }
    set ownElement [choose [expr {[llength $parts] == 1}] $element ""]
    lassign [takeChange $id $slot $level $accessed $ownElement $operation] old new
    if {$causedByAgent && $operation ni {write unset}} {
        return
    }
    set problem ""
    set hasCondition [expr {[dict get $watch condition] ne ""}]
    set mark [takeMark $level [list $id $operation $name] $hasCondition]
    if {$hasCondition} {
        set test [list ::tcldbg::variables::condition$id [lindex $old 0] [lindex $new 0]]
        if {[catch {uplevel #$level $test} met]} {
            set problem "the condition {[dict get $watch condition]} failed: $met"
        } elseif {!$met} {
            return
        }
    }
    $watchListener [dict create id $id operation $operation accessed $accessed old $old new $new problem $problem \
        name [dict get $watch name][choose [string length $ownElement] ($ownElement) ""] home $home \
        stops [expr {[dict get $watch stops] && $operation in [dict get $watch operations]}] \
        causedByAgent $causedByAgent mark $mark] $depth $level
}

# The old and the new value, each as a list that is empty for an unset one. Remembers the new.
proc takeChange {id slot level accessed element operation} {
    variable watches
    variable wasSet
    variable hasDetails
    set hasDetails($slot) 1
    set new {}
    if {$operation ne "unset"} {
        set new [lmap value [lrange [peek $level $accessed] 1 1] {keptPart $id $value}]
    }
    if {$element ne ""} {
        upvar 0 old::elements${slot}($element) remembered
        set old [lrange [peek 0 ::tcldbg::variables::old::elements${slot}($element)] 1 1]
        if {[llength $new]} {
            set remembered [lindex $new 0]
        } else {
            unset -nocomplain remembered
        }
        return [list $old $new]
    }
    upvar 0 ::tcldbg::variables::lastValues($slot) remembered
    set old [choose [expr {[info exists wasSet($slot)] || [preview $remembered 1] ne ""}] [list $remembered] {}]
    if {$operation eq "unset" && [array exists old::elements$slot]} {
        if {![dict get $watches($id) keptLength]} {
            set old [list [array get old::elements$slot]]
        }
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

# A reference to a whole value makes the next `lappend` copy its list. So a watch may keep only the start.
proc keptPart {id value} {
    variable watches
    set length [dict get $watches($id) keptLength]
    if {$length} {
        return [preview $value $length]
    }
    return $value
}

proc isOnWholeArray {id level name} {
    set traces [uplevel #$level [list ::tcldbg::trace info variable $name]]
    return [expr {[lsearch -index {1 0} $traces ::tcldbg::variables::watch$id] >= 0}]
}

# Unsetting a variable takes its traces along.
proc keepWatching {id home slot level name} {
    variable awaitingNamespace
    if {![string match ::* $name] && $level != $home} {
        set level $home
    }
    # A namespace that is being deleted must not get a new variable.
    if {[namespaceOfNameExists $level [lindex [splitName $name] 0]]} {
        addWatchTrace $id $home $slot $level $name
    } elseif {$id ni $awaitingNamespace} {
        attachWatch $id 0 $name
    }
}
