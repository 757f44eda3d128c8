# Watches on variables.

namespace eval ::tcldbg {
    # By number, a dict: name, operations, stops, condition, and once attached its level and coroutine.
    variable watches
    # By number, what `watchLocal` needs for a name that is not an element's.
    variable plainLocals
    # The watches whose namespace does not exist yet.
    variable homeless {}
    # Each variable that a watch is on has a slot, because recursive calls have a local each. By slot: its last
    # value, whether that is really an empty string, and in `old::elementsN` the values of its elements.
    variable lastSlot 0
    variable lastValues
    variable wasSet
    namespace eval old {}
}

# Sets or changes a watch. With a level it attaches now; without, a probe attaches it in each call.
proc ::tcldbg::setWatch {id settings level} {
    variable watches
    set watches($id) $settings
    dict set watches($id) traced [lsort -unique [list write unset {*}[dict get $settings operations]]]
    writeWatchProc $id
    set name [dict get $settings name]
    if {$level ne ""} {
        attachWatch $id $level $name
    } elseif {[string index $name end] ne ")"} {
        set ::tcldbg::plainLocals($id) [list $name [dict get $watches($id) traced] ::tcldbg::watch$id]
    }
}

# A watch's traces take themselves off when they next fire: their frames may be out of reach now.
proc ::tcldbg::removeWatch {id} {
    variable watches
    variable homeless
    if {[info exists watches($id)]} {
        set name [dict get $watches($id) name]
        if {[string match ::* $name] && $id ni $homeless} {
            removeWatchTraces $id 0 $name
        }
        unset watches($id)
        set homeless [lsearch -all -inline -not $homeless $id]
        unset -nocomplain ::tcldbg::plainLocals($id)
        writeWatchProc $id
    }
}

proc ::tcldbg::removeWatchTraces {id level name {keptSlot 0}} {
    foreach target [list $name [lindex [splitName $name] 0]] {
        foreach entry [uplevel #$level [list ::tcldbg::trace info variable $target]] {
            if {[lindex $entry 1 0] eq "::tcldbg::watch$id"} {
                uplevel #$level [list ::tcldbg::trace remove variable $target {*}$entry]
                if {[lindex $entry 1 2] != $keptSlot} {
                    forgetSlot [lindex $entry 1 2]
                }
            }
        }
    }
}

proc ::tcldbg::forgetSlot {slot} {
    unset -nocomplain ::tcldbg::lastValues($slot) ::tcldbg::wasSet($slot) ::tcldbg::old::elements$slot
}

# Each watch has a trace callback of its own, with its condition compiled in, so that a write which does
# not meet it costs little more than the trace. `home` is the level that a local lives at.
proc ::tcldbg::writeWatchProc {id} {
    variable watches
    set quick ""
    if {[info exists watches($id)] && [dict get $watches($id) condition] ne ""} {
        set links [lmap name [dict get $watches($id) reads] {list upvar 1 $name $name}]
        foreach name [dict get $watches($id) aliases] {
            lappend links [list upvar 0 new $name]
        }
        set test "[join $links \n]\n[list if [dict get $watches($id) condition] {set { met} 1}]"
        proc ::tcldbg::condition$id {old new} "set { met} 0\n$test\nset { met}"
        set quick [string map [list @TEST [regsub -all {\$old\M} $test {$::tcldbg::lastValues(${ slot})}]] {
            if {${ element} eq "" && ${ operation} eq "write"} {
                upvar 1 ${ name} new
                if {![catch {@TEST}] && ![::tcl::info::exists { met}]} {
                    set ::tcldbg::lastValues(${ slot}) $new
                    return
                }
            }
        }]
    }
    # The locals of a frame that has ended are unset in its caller.
    set rest [string map [list @ID $id] {
        if {[::tcl::info::level] > ${ home} || ${ operation} ne "unset"} {
            onWatch @ID ${ home} ${ slot} ${ name} ${ element} ${ operation}
        } else {
            forgetSlot ${ slot}
        }
    }]
    proc ::tcldbg::watch$id {{{ home}} {{ slot}} {{ name}} {{ element}} {{ operation}}} $quick$rest
}

# The name of a variable where it lives: {0 FULLNAME}, or the level and name of the local it is or links to.
proc ::tcldbg::homeOf {level name} {
    lassign [splitName $name] base
    set index [string range $name [string length $base] end]
    set namespace [string trimright [uplevel #$level {::tcldbg::namespace current}] :]
    if {[string match ::* $base]} {
        return [list 0 $name]
    }
    if {[string match *::* $base] || ![isProcFrame $level]} {
        set found [uplevel #$level [list ::tcldbg::namespace which -variable $base]]
        set isGlobal [expr {[string match *::* $base] && ![namespaceOfNameExists $level $base]}]
        return [list 0 [expr {$found ne "" ? $found : $isGlobal ? "::$base" : "${namespace}::$base"}]$index]
    }
    if {$base in [frameVariables $level] && $base ni [uplevel #$level {::tcldbg::info locals}]} {
        # Tcl does not say what a link points to, but a trace put on one shows on the other.
        upvar #$level $base link
        set marker {unset ::tcldbg::list}
        trace add variable link {*}$marker
        set candidates [list 0 ${namespace}::$base 0 ::$base]
        for {set outer [expr {$level - 1}]} {$outer >= 0} {incr outer -1} {
            set names [expr {$outer ? [uplevel #$outer {::tcldbg::info locals}] : [info vars ::*]}]
            lappend candidates {*}[concat {*}[lmap other $names {list $outer $other}]]
        }
        foreach {outer other} $candidates {
            if {$marker in [uplevel #$outer [list ::tcldbg::trace info variable $other]]} {
                set home [list $outer $other$index]
                break
            }
        }
        trace remove variable link {*}$marker
    }
    return [expr {[info exists home] ? $home : [list $level $name]}]
}

# A probe calls this in each call of the proc, so the usual case, a plain local that is not set yet, is kept short.
proc ::tcldbg::watchLocal {id level} {
    variable plainLocals
    variable busy
    set wasBusy $busy
    set busy 1
    if {[::tcl::info::exists plainLocals($id)]} {
        lassign $plainLocals($id) name operations callback
        upvar #$level $name local
        if {![llength [trace info variable local]] && ![::tcl::info::exists local]} {
            set slot [incr ::tcldbg::lastSlot]
            set ::tcldbg::lastValues($slot) ""
            trace add variable local $operations [list $callback $level $slot]
            set busy $wasBusy
            return
        }
    }
    variable watches
    if {[::tcl::info::exists watches($id)]} {
        protected attachWatch $id $level [dict get $watches($id) name]
    }
    set busy $wasBusy
    return
}

proc ::tcldbg::attachWatch {id level name} {
    variable watches
    variable homeless
    variable sentinel
    lassign [splitName $name] base
    if {![namespaceOfNameExists $level $base]} {
        lappend homeless $id
        trace remove execution ::tcl::namespace::eval enter ::tcldbg::onNamespaceEval
        trace add execution ::tcl::namespace::eval enter ::tcldbg::onNamespaceEval
        return
    }
    set held [peek $level $name]
    set slot [incr ::tcldbg::lastSlot]
    set ::tcldbg::lastValues($slot) [lindex $held 1]
    if {[lindex $held 0] eq "scalar"} {
        set ::tcldbg::wasSet($slot) 1
    } elseif {[lindex $held 0] eq "array"} {
        array set old::elements$slot [peekElements $level $name]
    }
    addWatchTrace $id $level $slot $level $name
    if {$level && [dict get $watches($id) endsWithFrame]} {
        upvar #$level $sentinel local
        trace add variable local unset [list ::tcldbg::onWatchedFrameEnd $id]
    }
}

proc ::tcldbg::addWatchTrace {id home slot level name} {
    variable watches
    removeWatchTraces $id $level $name $slot
    lassign [splitName $name] base
    # A trace on an element would create its array, so until that exists the trace is on the whole variable.
    set target [choose [string equal [lindex [peek $level $base] 0] array] $name $base]
    set operations [dict get $watches($id) traced]
    uplevel #$level [list ::tcldbg::trace add variable $target $operations [list ::tcldbg::watch$id $home $slot]]
}

proc ::tcldbg::onNamespaceEval {command operation} {
    protected houseWatches [lindex $command 1] [uplevel 1 {::tcldbg::namespace current}]
}

# The namespace is about to be created anyway, and its first commands may set the variable.
proc ::tcldbg::houseWatches {name current} {
    variable watches
    variable homeless
    set waiting $homeless
    set homeless {}
    foreach id $waiting {
        set variable [dict get $watches($id) name]
        createNamespaceOf $variable $name $current
        attachWatch $id 0 $variable
    }
}

# Only if `namespace eval $name` in the namespace `current` would create it.
proc ::tcldbg::createNamespaceOf {variable name current} {
    set created [expr {[string match ::* $name] ? $name : "[string trimright $current :]::$name"}]
    set namespace [namespace qualifiers [lindex [splitName $variable] 0]]
    if {[string first ${namespace}:: ${created}::] == 0} {
        namespace eval $namespace {}
    }
}

proc ::tcldbg::onWatchedFrameEnd {id args} {
    variable watches
    if {[info exists watches($id)]} {
        protected reportChanges
        protected call watchEnded $id
    }
}

proc ::tcldbg::onWatch {id home slot name element operation} {
    variable busy
    set level [expr {[::tcl::info::level] - 2}]
    set wasBusy $busy
    set busy 1
    protected noteAccess $id $home $slot $name $element $operation [expr {[info frame] - 3}] $level $wasBusy
    set busy $wasBusy
    return
}

proc ::tcldbg::noteAccess {id home slot name element operation depth level isOurs} {
    variable watches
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
    set change [takeChange $slot $level $accessed [choose [expr {[llength $parts] == 1}] $element ""] $operation]
    if {$isOurs && $operation ni {write unset}} {
        return
    }
    lassign $change old new
    set problem ""
    if {[dict get $watch condition] ne ""} {
        set test [list ::tcldbg::condition$id [lindex $old 0] [lindex $new 0]]
        if {[catch {uplevel #$level $test} met]} {
            set problem "the condition {[dict get $watch condition]} failed: $met"
        } elseif {!$met} {
            return
        }
    }
    set record [list $id $operation $accessed $old $new [expr {$isOurs ? "" : [accessClues $depth $level]}]]
    if {$operation in {write unset}} {
        keepChange $record
    }
    if {!$isOurs && [dict get $watch stops] && $operation in [dict get $watch operations]} {
        halt watch $depth $level [describeChange $record] $problem
    } elseif {!$isOurs} {
        pollInHost $depth $level
    }
}

proc ::tcldbg::isOnWholeArray {id level name} {
    set traces [uplevel #$level [list ::tcldbg::trace info variable $name]]
    return [expr {[lsearch -index {1 0} $traces ::tcldbg::watch$id] >= 0}]
}

# Unsetting a variable takes its traces along.
proc ::tcldbg::keepWatching {id home slot level name} {
    variable homeless
    if {![string match ::* $name] && $level != $home} {
        set level $home
    }
    # A namespace that is being deleted must not get a new variable.
    if {[namespaceOfNameExists $level [lindex [splitName $name] 0]]} {
        addWatchTrace $id $home $slot $level $name
    } elseif {$id ni $homeless} {
        attachWatch $id 0 $name
    }
}

proc ::tcldbg::removeAllWatches {} {
    variable watches
    foreach id [array names watches] {
        removeWatch $id
    }
    trace remove execution ::tcl::namespace::eval enter ::tcldbg::onNamespaceEval
}

::tcldbg::subscribe detach ::tcldbg::removeAllWatches
