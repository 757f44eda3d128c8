# Recording writes and unsets. Only the start of an old value is kept: a reference to the whole would make
# each `lappend` copy its list.

namespace eval ::tcldbg {
    # The names that wait for their namespace.
    variable unhoused {}
    # For each traced variable an array in `seen`, named by a number: what was last recorded of it.
    variable lastTraced 0
    namespace eval seen {}
}

proc ::tcldbg::traceGlobals {names} {
    variable unhoused
    set unhoused {}
    foreach name $names {
        if {[namespaceOfNameExists 0 [lindex [splitName $name] 0]]} {
            traceVariable 0 $name
        } else {
            lappend unhoused $name
        }
    }
    trace remove execution ::tcl::namespace::eval enter ::tcldbg::beforeNamespaceEval
    if {[llength $unhoused]} {
        trace add execution ::tcl::namespace::eval enter ::tcldbg::beforeNamespaceEval
    }
}

proc ::tcldbg::beforeNamespaceEval {command operation} {
    protected houseGlobals [lindex $command 1] [uplevel 1 {::tcldbg::namespace current}]
}

proc ::tcldbg::houseGlobals {word current} {
    variable unhoused
    foreach name $unhoused {
        createNamespaceOf $name $word $current
    }
    traceGlobals $unhoused
}

# One of a site's extras. A frame's end is not an unset that anybody wrote.
proc ::tcldbg::traceLocal {name moment level} {
    if {$moment eq "start"} {
        traceVariable $level $name
        return
    }
    upvar #$level [lindex [splitName $name] 0] variable
    foreach entry [trace info variable variable] {
        lassign [lindex $entry 1] callback number home
        if {$callback eq "::tcldbg::onWrite" && $home == $level} {
            trace remove variable variable {*}$entry
            unset -nocomplain seen::$number
        }
    }
}

proc ::tcldbg::traceVariable {home name} {
    variable lastTraced
    variable valueLength
    set base [lindex [splitName $name] 0]
    upvar 0 seen::[incr lastTraced] seen
    lassign [peek $home $base] kind value
    if {$kind eq "scalar"} {
        set seen() [preview $value $valueLength]
    } elseif {$kind eq "array"} {
        foreach {key value} [peekElements $home $base] {
            set seen(($key)) [preview $value $valueLength]
        }
    }
    upvar #$home $base variable
    trace add variable variable {write unset} [list ::tcldbg::onWrite $lastTraced $home $name]
}

proc ::tcldbg::onWrite {number home name accessed element operation} {
    variable busy
    set wasBusy $busy
    set busy 1
    set level [expr {[info level] - 1}]
    # A coroutine that is deleted takes its frames along, with no end for us to see.
    if {$level >= $home} {
        recordWrite $number $home $name $accessed $element $operation $level $wasBusy
    } else {
        unset -nocomplain seen::$number
    }
    set busy $wasBusy
    return
}

proc ::tcldbg::recordWrite {number home name accessed element operation level isOurs} {
    variable valueLength
    variable unhoused
    upvar 0 seen::$number seen
    lassign [splitName $name] base wanted
    set isElement [expr {$element ne "" || $operation eq "write" && [lindex [peek $home $base] 0] eq "array"}]
    set key [choose $isElement ($element) ""]
    if {$name ne $base && $isElement && $element ne $wanted} {
        return
    }
    set old [list 0 ""]
    if {[info exists seen($key)]} {
        set old [list 1 $seen($key)]
    }
    set new ""
    if {$operation eq "write"} {
        set new [preview [lindex [peek $level $accessed$key] 1] $valueLength]
        set seen($key) $new
    } elseif {$isElement} {
        unset -nocomplain seen($key)
    } else {
        # Unsetting a variable takes its traces along.
        unset -nocomplain seen
        if {[namespaceOfNameExists $home $base]} {
            traceVariable $home $name
        } else {
            traceGlobals [list {*}$unhoused $name]
        }
    }
    if {!$isOurs} {
        recordNow $operation [expr {$level + 1}] [expr {$home + 1}] \
            $base$key $accessed [info script] {*}$old $new
    }
}
