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
        # Long lists are most often of numbers, which need no second look.
        if {$room > 20 && [::tcl::string::match {value is a int *} [::tcl::unsupported::representation $item]]} {
            set text $item
        } else {
            set itemsRoom [expr {$room < 0 ? 0 : $room}]
            set text [preview $item $itemsRoom]
            if {[string length $text] > $itemsRoom} {
                return [choose [llength $shown] "$shown " ""][openItem $item $text]
            }
        }
        lappend shown $text
        if {[incr room -[::tcl::string::length "$text "]] < -1} {
            break
        }
    }
    return $shown
}

# Quoting the start of an item would give other text than the start of the quoted item.
proc openItem {item start} {
    lassign [formOf $item] type
    set isSeveral [expr {$type eq "list" && [llength $item] > 1 || $type eq "dict"}]
    return [choose [expr {$isSeveral || [list $start] ne $start}] "\{" ""]$start
}

# Elements of a list, or keys and values of a dict.
proc itemsOf {value type start count} {
    if {$type eq "list"} {
        set items {}
        set end [smaller [expr {$start + $count}] [llength $value]]
        for {set index $start} {$index < $end} {incr index} {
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
