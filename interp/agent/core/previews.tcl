# Turning values into text without the program noticing: none loses its internal form.

# A safe interpreter of Tcl 9 cannot.
variable canSeeForms [llength [info commands ::tcl::unsupported::representation]]

# The value's internal type, and whether it has been turned into text.
proc formOf {value} {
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
proc copyOf {value} {
    return [string range "$value " 0 end-1]
}

# The start of a value's text, with an ellipsis if there is more. A large list is never turned into text.
proc preview {value {length 200}} {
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

proc previewOfItems {value type length} {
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
proc itemsOf {value type start count} {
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
