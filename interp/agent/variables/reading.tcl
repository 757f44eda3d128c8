# Reading variables without firing the program's traces.

# Runs a script in the caller, during which the traces of the caller's variable `alias` do not fire. Tcl
# disables a variable's traces while one of them runs, so the script runs inside one of ours, which then
# fails and so keeps the older ones from being called.
proc quietly {alias script} {
    upvar 1 $alias variable
    if {![llength [trace info variable variable]]} {
        return [uplevel 1 $script]
    }
    return [protected variables::quietlyAt [expr {[info level] - 1}] $alias $script]
}

proc quietlyAt {level alias script} {
    upvar #$level $alias variable
    set callback [list ::tcldbg::variables::onQuietRead $level $script]
    trace add variable variable read $callback
    catch {set variable}
    trace remove variable variable read $callback
    # Ours does not fire either if the program is stopped inside one of this variable's traces.
    if {![info exists outcome]} {
        return [uplevel #$level $script]
    }
    return [lindex $outcome 0]
}

proc onQuietRead {level script args} {
    upvar 1 outcome outcome
    set outcome [list [uplevel #$level $script]]
    error "no further traces"
}

proc splitName {name} {
    if {[regexp {^([^(]*)\((.*)\)$} $name -> array element]} {
        return [list $array $element]
    }
    return [list $name]
}

proc namespaceOfNameExists {level name} {
    set namespace [namespace qualifiers $name]
    return [expr {$namespace eq "" || [uplevel #$level [list ::tcldbg::namespace exists $namespace]]}]
}

# {scalar VALUE}, {array}, or nothing if there is no such variable.
proc peek {level name} {
    set parts [splitName $name]
    if {![namespaceOfNameExists $level [lindex $parts 0]]} {
        return
    }
    upvar #$level [lindex $parts 0] variable
    return [quietly variable {
        if {[llength $parts] == 2} {
            if {[array exists variable]} {
                peekElement variable [lindex $parts 1]
            }
        } elseif {[array exists variable]} {
            list array
        } elseif {[info exists variable]} {
            list scalar $variable
        }
    }]
}

proc peekElement {array key} {
    upvar 1 ${array}($key) element
    return [quietly element {
        if {[info exists element]} {
            list scalar $element
        }
    }]
}

proc arraySize {level name} {
    upvar #$level $name variable
    return [quietly variable {array size variable}]
}

proc existing {level names} {
    set found {}
    foreach name $names {
        if {[llength [peek $level $name]]} {
            lappend found $name
        }
    }
    return $found
}

proc peekKeys {level name} {
    upvar #$level $name variable
    return [quietly variable {array names variable}]
}

proc peekElements {level name {keys ""}} {
    upvar #$level $name variable
    return [quietly variable {
        set elements {}
        if {![llength $keys]} {
            set keys [array names variable]
        }
        foreach key $keys {
            if {[llength [trace info variable variable($key)]]} {
                lappend elements $key [lindex [peekElement variable $key] 1]
            } elseif {[::tcl::info::exists variable($key)]} {
                lappend elements $key $variable($key)
            }
        }
        set elements
    }]
}

# The variables of a proc's frame, links included.
proc frameVariables {level} {
    return [uplevel #$level [list ::tcl::info::vars]]
}

# Full names. snit and Tk keep theirs elsewhere, and itcl in a namespace of its own.
proc objectVariables {object} {
    set namespace [info object namespace $object]
    set namespaces [list $namespace]
    if {[namespace exists ::itcl::internal::variables$namespace]} {
        lappend namespaces {*}[allNamespaces ::itcl::internal::variables$namespace]
    }
    return [concat {*}[lmap each $namespaces {namespaceVariables $each}]]
}

proc namespaceVariables {namespace} {
    return [existing 0 [lsort -dictionary [info vars [string trimright $namespace :]::*]]]
}
