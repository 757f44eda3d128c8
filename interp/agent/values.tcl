# Looking at variables and values without the program noticing: no trace of its own fires, and no value
# loses its internal form.

namespace eval ::tcldbg {
    variable previewLength 200
    variable pieceLength 1000
    # A safe interpreter of Tcl 9 cannot.
    variable canSeeForms [llength [info commands ::tcl::unsupported::representation]]
}

# Runs a script in the caller, during which the traces of the caller's variable `alias` do not fire. Tcl
# disables a variable's traces while one of them runs, so the script runs inside one of ours, which then
# fails and so keeps the older ones from being called.
proc ::tcldbg::quietly {alias script} {
    upvar 1 $alias variable
    if {![llength [trace info variable variable]]} {
        return [uplevel 1 $script]
    }
    return [protected quietlyAt [expr {[info level] - 1}] $alias $script]
}

proc ::tcldbg::quietlyAt {level alias script} {
    upvar #$level $alias variable
    set callback [list ::tcldbg::onQuietRead $level $script]
    trace add variable variable read $callback
    catch {set variable}
    trace remove variable variable read $callback
    # Ours does not fire either if the program is stopped inside one of this variable's traces.
    if {![info exists outcome]} {
        return [uplevel #$level $script]
    }
    return [lindex $outcome 0]
}

proc ::tcldbg::onQuietRead {level script args} {
    upvar 1 outcome outcome
    set outcome [list [uplevel #$level $script]]
    error "no further traces"
}

proc ::tcldbg::splitName {name} {
    if {[regexp {^([^(]*)\((.*)\)$} $name -> array element]} {
        return [list $array $element]
    }
    return [list $name]
}

proc ::tcldbg::namespaceOfNameExists {level name} {
    set namespace [namespace qualifiers $name]
    return [expr {$namespace eq "" || [uplevel #$level [list ::tcldbg::namespace exists $namespace]]}]
}

# {scalar VALUE}, {array}, or nothing if there is no such variable.
proc ::tcldbg::peek {level name} {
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

proc ::tcldbg::peekElement {array key} {
    upvar 1 ${array}($key) element
    return [quietly element {
        if {[info exists element]} {
            list scalar $element
        }
    }]
}

proc ::tcldbg::arraySize {level name} {
    upvar #$level $name variable
    return [quietly variable {array size variable}]
}

proc ::tcldbg::existing {level names} {
    set found {}
    foreach name $names {
        if {[llength [peek $level $name]]} {
            lappend found $name
        }
    }
    return $found
}

proc ::tcldbg::peekKeys {level name} {
    upvar #$level $name variable
    return [quietly variable {array names variable}]
}

proc ::tcldbg::peekElements {level name {keys ""}} {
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
proc ::tcldbg::frameVariables {level} {
    return [uplevel #$level {::tcl::info::vars}]
}

# The value's internal type, and whether it has been turned into text.
proc ::tcldbg::formOf {value} {
    variable canSeeForms
    if {!$canSeeForms} {
        return {unknown 1}
    }
    set description [::tcl::unsupported::representation $value]
    set type [lindex [split $description] 3]
    set hasText [expr {![string match "*, no string representation" $description]}]
    return [list [expr {$type eq "arithseries" ? "list" : $type}] $hasText]
}

# The same text in a new value, which we may turn into anything.
proc ::tcldbg::copyOf {value} {
    return [string range "$value " 0 end-1]
}

# The start of a value's text, with an ellipsis if there is more. A large list is never turned into text.
proc ::tcldbg::preview {value {length 200}} {
    lassign [formOf $value] type hasText
    set count [expr {$type eq "list" ? [llength $value] : $type eq "dict" ? [dict size $value] : 0}]
    if {$count > $length || $count && !$hasText} {
        set text [previewOfItems $value $type $length]
    } elseif {$type in {pure string} || $type eq "bytearray" && !$hasText} {
        set text [string range $value 0 $length]
    } else {
        set text [string range [copyOf $value] 0 $length]
    }
    if {[string length $text] > $length} {
        return [string range $text 0 $length-1]\u2026
    }
    return $text
}

proc ::tcldbg::previewOfItems {value type length} {
    set shown {}
    set room $length
    foreach item [itemsOf $value $type 0 [expr {$length / 2 + 1}]] {
        lappend shown [preview $item [expr {$room < 0 ? 0 : $room}]]
        if {[incr room [expr {-1 - [string length [lindex $shown end]]}]] < -1} {
            break
        }
    }
    return $shown
}

# Elements of a list, or keys and values of a dict.
proc ::tcldbg::itemsOf {value type start count} {
    if {$type eq "list"} {
        set items {}
        for {set index $start} {$index < $start + $count && $index < [llength $value]} {incr index} {
            lappend items [lindex $value $index]
        }
        return $items
    }
    set items {}
    dict for {key item} $value {
        if {[incr start -1] < 0} {
            lappend items $key $item
            if {[llength $items] >= 2 * $count} {
                break
            }
        }
    }
    return $items
}

# How to expand a value: its kind, how many children it has, and the value or a copy in that form.
proc ::tcldbg::classify {value} {
    variable pieceLength
    variable previewLength
    lassign [formOf $value] type hasText
    switch -- $type {
        list {
            if {[llength $value] != 1 || [lindex [formOf [lindex $value 0]] 0] in {list dict}} {
                return [list list [llength $value] $value]
            }
        }
        dict {
            return [list dict [dict size $value] $value]
        }
        int - double - wideInt - bignum - boolean - booleanString {
            return [list scalar 0 $value]
        }
    }
    set isBinary [expr {$type eq "bytearray" && !$hasText}]
    if {!$isBinary && $type ni {pure string}} {
        set value [copyOf $value]
    }
    set length [string length $value]
    if {!$isBinary && $length <= 100000} {
        set copy [copyOf $value]
        if {[string match ::* $copy] && [info object isa object $copy]} {
            return [list object [llength [objectVariables $copy]] $copy]
        }
        if {[string is list $copy] && [llength $copy] > 1} {
            set kind [expr {[looksLikeDict $copy] ? "dict" : "list"}]
            return [list $kind [expr {$kind eq "dict" ? [dict size $copy] : [llength $copy]}] $copy]
        }
    }
    set pieces [expr {$length > $previewLength ? ($length + $pieceLength - 1) / $pieceLength : 0}]
    return [list scalar $pieces $value]
}

# Text that has never been used as a dict or a list can only be guessed at.
proc ::tcldbg::looksLikeDict {items} {
    if {[llength $items] % 2 || [dict size [dict create {*}$items]] * 2 < [llength $items]} {
        return 0
    }
    set hasData 0
    foreach {key item} $items {
        if {![regexp {^-?[[:alpha:]_]\S*$} $key]} {
            return 0
        }
        set hasData [expr {$hasData || ![string is alpha -strict $item]}]
    }
    return $hasData
}

# Full names. snit and Tk keep theirs elsewhere, and itcl in a namespace of its own.
proc ::tcldbg::objectVariables {object} {
    set namespace [info object namespace $object]
    set namespaces [list $namespace]
    if {[namespace exists ::itcl::internal::variables$namespace]} {
        lappend namespaces {*}[allNamespaces ::itcl::internal::variables$namespace]
    }
    return [concat {*}[lmap each $namespaces {namespaceVariables $each}]]
}

proc ::tcldbg::namespaceVariables {namespace} {
    return [existing 0 [lsort -dictionary [info vars [string trimright $namespace :]::*]]]
}
