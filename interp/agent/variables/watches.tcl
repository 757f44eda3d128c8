# Traces on variables that outlast an unset, and wait for a namespace that does not exist yet.

# By number, the WatchSettings of protocol.py as a dict.
variable watches
# By number, what `watchLocal` needs for a name that is not an element's.
variable plainLocals
# The watches whose namespace does not exist yet.
variable awaitingNamespace {}
# Each variable that a watch is on has a slot, because recursive calls have a local each. By slot: its last
# value, whether that is really an empty string, and in `old::elementsN` the values of its elements.
variable lastSlot 0
variable lastValues
variable wasSet
# The slots that may have more than a last value.
variable hasDetails
variable watchListener

# Who is told of each access that meets its watch's condition: the debugger or the tracer.
proc listenToWatches {command} {
    variable watchListener $command
}

# Sets or changes a watch. With a level it attaches now; without, `watchLocal` attaches it in each call.
proc setWatch {id settings level} {
    variable watches
    lassign $settings name operations stops condition reads aliases endsWithFrame keptLength
    set watches($id) [dict create name $name operations $operations stops $stops condition $condition reads $reads \
        aliases $aliases endsWithFrame $endsWithFrame keptLength $keptLength \
        traced [lsort -unique [list write unset {*}$operations]]]
    writeWatchProc $id
    if {$level ne ""} {
        attachWatch $id $level $name
    } elseif {[string index $name end] ne ")"} {
        variable plainLocals
        set plainLocals($id) [list $name [dict get $watches($id) traced] ::tcldbg::variables::watch$id]
    }
}

# A watch's traces take themselves off when they next fire: their frames may be out of reach now.
proc removeWatch {id} {
    variable watches
    variable awaitingNamespace
    if {[info exists watches($id)]} {
        set name [dict get $watches($id) name]
        if {[string match ::* $name] && $id ni $awaitingNamespace} {
            removeWatchTraces $id 0 $name
        }
        unset watches($id)
        set awaitingNamespace [lsearch -all -inline -not $awaitingNamespace $id]
        unset -nocomplain ::tcldbg::variables::plainLocals($id)
        writeWatchProc $id
    }
}

proc removeWatchTraces {id level name {keptSlot 0}} {
    foreach target [list $name [lindex [splitName $name] 0]] {
        foreach entry [uplevel #$level [list ::tcldbg::trace info variable $target]] {
            if {[lindex $entry 1 0] eq "::tcldbg::variables::watch$id"} {
                uplevel #$level [list ::tcldbg::trace remove variable $target {*}$entry]
                if {[lindex $entry 1 2] != $keptSlot} {
                    forgetSlot [lindex $entry 1 2]
                }
            }
        }
    }
}

# Compiled inline, `dict with` runs a variable's traces on top of its own operands, and Tcl crashes. A command with an
# execution trace is never compiled inline.
proc guardDictWith {isWanted} {
    setTrace $isWanted ::tcl::dict::with leave ::tcldbg::variables::ignore
}

callback ignore {args} {}

proc forgetSlot {slot} {
    unset -nocomplain ::tcldbg::variables::lastValues($slot) ::tcldbg::variables::wasSet($slot) \
        ::tcldbg::variables::hasDetails($slot) ::tcldbg::variables::old::elements$slot
}

# Each watch has a trace callback of its own, with its condition compiled in, so that a write which does
# not meet it costs little more than the trace. `home` is the level that a local lives at. Here and in
# `watchLocal`, names are not qualified: Tcl would look up each namespace in them every time.
proc writeWatchProc {id} {
    variable watches
    set quick ""
    if {[info exists watches($id)] && [dict get $watches($id) condition] ne ""} {
        set links [lmap name [dict get $watches($id) reads] {list upvar 1 $name $name}]
        foreach name [dict get $watches($id) aliases] {
            lappend links [list upvar 0 new $name]
        }
        set test "[join $links \n]\n[list if [dict get $watches($id) condition] {set { met} 1}]"
        proc ::tcldbg::variables::condition$id {old new} "set { met} 0\n$test\nset { met}"
        set quick [string map [list @TEST [regsub -all {\$old\M} $test {$lastValues(${ slot})}]] {
            if {${ operation} eq "write" && ${ element} eq ""} {
                upvar 1 ${ name} new
                if {![catch {@TEST}] && ![::tcl::info::exists { met}]} {
                    set lastValues(${ slot}) $new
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
            variable hasDetails
            if {[::tcl::info::exists hasDetails(${ slot})]} {
                forgetSlot ${ slot}
            } else {
                unset -nocomplain lastValues(${ slot})
            }
        }
    }]
    proc ::tcldbg::variables::watch$id {{{ home}} {{ slot}} {{ name}} {{ element}} {{ operation}}} \
        "variable lastValues\n$quick$rest"
}

# The name of a variable where it lives: {0 FULLNAME}, or the level and name of the local it is or links to.
proc homeOf {level name} {
    lassign [splitName $name] base
    set index [string range $name [string length $base] end]
    set namespace [string trimright [namespaceAt $level] :]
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
reentrantCallback watchLocal {id level} {
    variable plainLocals
    set isPlain [::tcl::info::exists plainLocals($id)]
    if {$isPlain} {
        lassign $plainLocals($id) name operations callback
        upvar #$level $name local
        set isPlain [expr {![llength [trace info variable local]] && ![::tcl::info::exists local]}]
    }
    if {$isPlain} {
        variable lastSlot
        variable lastValues
        set lastValues([incr lastSlot]) ""
        trace add variable local $operations "$callback $level $lastSlot"
    } elseif {[::tcl::info::exists ::tcldbg::variables::watches($id)]} {
        protected variables::attachWatch $id $level [dict get $::tcldbg::variables::watches($id) name]
    }
}

proc attachWatch {id level name} {
    variable watches
    variable awaitingNamespace
    lassign [splitName $name] base
    if {![namespaceOfNameExists $level $base]} {
        lappend awaitingNamespace $id
        trace remove execution [namespaceCommand eval] enter ::tcldbg::variables::onNamespaceEval
        trace add execution [namespaceCommand eval] enter ::tcldbg::variables::onNamespaceEval
        return
    }
    set held [peek $level $name]
    set slot [incr ::tcldbg::variables::lastSlot]
    set ::tcldbg::variables::hasDetails($slot) 1
    set ::tcldbg::variables::lastValues($slot) [keptPart $id [lindex $held 1]]
    if {[lindex $held 0] eq "scalar"} {
        set ::tcldbg::variables::wasSet($slot) 1
    } elseif {[lindex $held 0] eq "array"} {
        foreach {key value} [peekElements $level $name] {
            set old::elements${slot}($key) [keptPart $id $value]
        }
    }
    addWatchTrace $id $level $slot $level $name
    if {$level && [dict get $watches($id) endsWithFrame]} {
        upvar #$level [sentinel] local
        trace add variable local unset [list ::tcldbg::variables::onWatchedFrameEnd $id]
    }
}

proc addWatchTrace {id home slot level name} {
    variable watches
    removeWatchTraces $id $level $name $slot
    lassign [splitName $name] base
    # A trace on an element would create its array, so until that exists the trace is on the whole variable.
    set target [choose [string equal [lindex [peek $level $base] 0] array] $name $base]
    set operations [dict get $watches($id) traced]
    set callback [list ::tcldbg::variables::watch$id $home $slot]
    uplevel #$level [list ::tcldbg::trace add variable $target $operations $callback]
}

proc onNamespaceEval {command operation} {
    if {![isTcl85] || [lindex [set command [lrange $command 1 end]] 0] eq "eval"} {
        protected variables::attachAwaiting [lindex $command 1] [uplevel 1 {::tcldbg::namespace current}]
    }
}

# The namespace is about to be created anyway, and its first commands may set the variable.
proc attachAwaiting {name current} {
    variable watches
    variable awaitingNamespace
    set waiting $awaitingNamespace
    set awaitingNamespace {}
    foreach id $waiting {
        set variable [dict get $watches($id) name]
        createNamespaceOf $variable $name $current
        attachWatch $id 0 $variable
    }
}

# Only if `namespace eval $name` in the namespace `current` would create it.
proc createNamespaceOf {variable name current} {
    set created [expr {[string match ::* $name] ? $name : "[string trimright $current :]::$name"}]
    set namespace [namespace qualifiers [lindex [splitName $variable] 0]]
    if {[string first ${namespace}:: ${created}::] == 0} {
        namespace eval $namespace {}
    }
}

proc onWatchedFrameEnd {id args} {
    variable watches
    if {[info exists watches($id)]} {
        protected publish watchEnded $id
    }
}

proc removeAllWatches {} {
    variable watches
    foreach id [array names watches] {
        removeWatch $id
    }
    trace remove execution [namespaceCommand eval] enter ::tcldbg::variables::onNamespaceEval
}

namespace eval old {}
subscribe detach ::tcldbg::variables::removeAllWatches
subscribe detach {::tcldbg::variables::guardDictWith 0}
