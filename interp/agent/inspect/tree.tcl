# The variables tree, in live frames and in those that an error has unwound.
#
# A frame is a level, or {gone N} for a record of the errors part. A path leads from a frame to a node: a list of
# steps, each a kind and a name.

variable results {}
variable sortedKeys
variable largeArrays
variable previewLength 200
variable pieceLength 1000

proc forgetInspection {} {
    variable results {}
    forgetArrays
}

proc forgetArrays {} {
    variable sortedKeys
    variable largeArrays
    array unset sortedKeys
    array unset largeArrays
}

# Runs a proc of this file with the frame's level as its first argument.
proc inFrame {frame command args} {
    showProgramsErrors
    if {[llength $frame] == 1} {
        return [$command $frame {*}$args]
    }
    set mayWrite [expr {$command in {evaluateAt setValueAt}}]
    return [errors::inGoneFrames [lrange $frame 1 end] $mayWrite [namespace which $command] $args]
}

# For each scope that the frame has: its name, and the names of its variables.
proc scopeNames {frame} {
    set scopes {}
    if {[llength $frame] > 1} {
        lassign [errors::describeGoneFrame [lindex $frame end]] namespace hasLocals locals all
        set links [without $all $locals]
    } else {
        set namespace [namespaceAt $frame]
        set hasLocals [isProcFrame $frame]
        set locals [uplevel #$frame {::tcldbg::info locals}]
        set all [choose $hasLocals [variables::frameVariables $frame] ""]
        set links [variables::existing $frame [without $all $locals]]
    }
    if {$hasLocals} {
        dict set scopes Locals $locals
        if {[llength $links]} {
            dict set scopes Links [lsort -dictionary $links]
        }
    }
    if {$namespace ni {"" ::} && [namespace exists $namespace]} {
        set members [variables::namespaceVariables $namespace]
        if {[llength $members]} {
            dict set scopes Namespace $members
        }
    }
    showProgramsErrors
    set globals [variables::namespaceVariables ::]
    # Tcl and Tk make these later, and a host that we attach to has no script that begins.
    set ofTcl {^::(tcl_|tk_|auto_(index|oldpath|path|execs)$|env$|error(Info|Code)$|arg(c|v|v0)$)}
    set own [without [lsearch -all -inline -not -regexp $globals $ofTcl] [predefinedGlobals]]
    set predefined [without $globals $own]
    # Globals has them all, the program's own first.
    dict set scopes Globals [concat $own $predefined]
    dict set scopes Predefined $predefined
    return $scopes
}

# For each name, a node or nothing. A node is {kind size preview traces}.
proc describeVariables {frame names} {
    return [inFrame $frame describeVariablesAt $names]
}

proc describeVariablesAt {level names} {
    return [lmap name $names {describeVariable $level $name}]
}

proc describeVariable {level name} {
    variable largeArrays
    if {[catch {variables::peek $level $name} held] || ![llength $held]} {
        return
    }
    set traces [withoutOurs [uplevel #$level [list ::tcldbg::trace info variable $name]]]
    if {[lindex $held 0] eq "scalar"} {
        return [list {*}[describeValue [lindex $held 1]] $traces]
    }
    set size [expr {[info exists largeArrays($level,$name)] ? $largeArrays($level,$name)
        : [variables::arraySize $level $name]}]
    if {$size > 1000} {
        # Tcl counts an array's elements one by one.
        set largeArrays($level,$name) $size
        return [list array $size \u2026 $traces]
    }
    set keys [lrange [lsort -dictionary [variables::peekKeys $level $name]] 0 200]
    return [list array $size [preview [variables::peekElements $level $name $keys]] $traces]
}

proc describeValue {value {length 200}} {
    return [list {*}[lrange [classify $value] 0 1] [preview $value $length]]
}

# How to expand a value: its kind, how many children it has, and the value or a copy in that form.
proc classify {value} {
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
    if {!$isBinary && $length <= ($type eq "unknown" ? 5000000 : 100000)} {
        set copy [copyOf $value]
        if {[string match ::* $copy] && [info object isa object $copy]} {
            return [list object [llength [variables::objectVariables $copy]] $copy]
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
proc looksLikeDict {items} {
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

# The variable that a path goes through, as its name, and the steps that lead on into its value.
proc splitPath {path} {
    set last [lindex [lsearch -all -index 0 -regexp $path {^(variable|result)$}] end]
    lassign [lindex $path $last] kind name
    set rest [lrange $path $last+1 end]
    if {[lindex $rest 0 0] eq "element"} {
        return [list $kind ${name}([lindex $rest 0 1]) [lrange $rest 1 end]]
    }
    return [list $kind $name $rest]
}

# As `peek`, for any node.
proc peekPath {level path} {
    variable results
    variable pieceLength
    lassign [splitPath $path] kind name steps
    if {$kind eq "result"} {
        set held [list scalar [lindex $results $name]]
    } else {
        set held [variables::peek $level $name]
    }
    if {![llength $held]} {
        error "$name no longer exists"
    }
    foreach step $steps {
        lassign $step kind key
        set value [lindex [classify [lindex $held 1]] 2]
        switch -- $kind {
            index {
                set held [list scalar [lindex $value $key]]
            }
            key {
                set held [list scalar [dict get $value $key]]
            }
            piece {
                set held [list scalar [string range $value $key [expr {$key + $pieceLength - 1}]]]
            }
        }
    }
    return $held
}

proc children {frame path start count} {
    return [inFrame $frame childrenAt $path $start $count]
}

# Each child as {step label node}.
proc childrenAt {level path start count} {
    variable sortedKeys
    variable pieceLength
    set last [expr {$start + $count - 1}]
    lassign [peekPath $level $path] kind value
    if {$kind eq "array"} {
        set name [lindex [splitPath $path] 1]
        set cached [list $level $name]
        if {![info exists sortedKeys($cached)]} {
            set sortedKeys($cached) [lsort -dictionary [variables::peekKeys $level $name]]
        }
        return [lmap key [lrange $sortedKeys($cached) $start $last] {
            list [list element $key] [preview $key] [describeVariable $level ${name}($key)]
        }]
    }
    lassign [classify $value] kind size value
    set index [expr {$start - 1}]
    switch -- $kind {
        list {
            return [lmap item [itemsOf $value list $start $count] {
                list [list index [incr index]] $index [describeValue $item]
            }]
        }
        dict {
            return [lmap {key item} [itemsOf $value dict $start $count] {
                list [list key $key] [preview $key] [describeValue $item]
            }]
        }
        object {
            return [lmap name [lrange [variables::objectVariables $value] $start $last] {
                list [list variable $name] [namespace tail $name] [describeVariable 0 $name]
            }]
        }
    }
    set pieces {}
    while {[incr index] <= $last && $index < $size} {
        set first [expr {$index * $pieceLength}]
        set piece [string range $value $first [expr {$first + $pieceLength - 1}]]
        lappend pieces [list [list piece $first] $first\u2026 [list scalar 0 $piece]]
    }
    return $pieces
}

proc fullValue {frame path length} {
    return [inFrame $frame fullValueAt $path $length]
}

proc fullValueAt {level path length} {
    lassign [peekPath $level $path] kind value
    if {$kind eq "array"} {
        error "an array has no single value: change one of its elements"
    }
    return [preview $value $length]
}

proc setValue {frame path text} {
    return [inFrame $frame setValueAt $path $text]
}

# The program's write traces do fire: they may keep other state in step with this variable.
proc setValueAt {level path text} {
    lassign [splitPath $path] kind name steps
    if {$kind eq "result" || [lindex $steps end 0] eq "piece"} {
        error "this value is not in a variable"
    }
    set value [replaced [lindex [variables::peek $level $name] 1] $steps $text]
    uplevel #$level [list ::tcldbg::set $name $value]
    return [describeValue [lindex [peekPath $level $path] 1]]
}

proc replaced {value steps text} {
    if {![llength $steps]} {
        return $text
    }
    lassign [lindex $steps 0] kind key
    set value [lindex [classify $value] 2]
    if {$kind eq "index"} {
        return [lset value $key [replaced [lindex $value $key] [lrange $steps 1 end] $text]]
    }
    return [dict set value $key [replaced [dict get $value $key] [lrange $steps 1 end] $text]]
}

subscribe stop ::tcldbg::inspect::forgetInspection
