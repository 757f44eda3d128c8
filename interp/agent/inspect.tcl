# The variables tree and evaluation, in live frames and in those that an error has unwound.
#
# A frame is a level, or {gone N} for a record of errors.tcl. A path leads from a frame to a node: a list of
# steps, each a kind and a name.

namespace eval ::tcldbg {
    variable goneFrames {}
    variable results {}
    variable sortedKeys
    variable largeArrays
}

proc ::tcldbg::forgetInspection {} {
    variable results {}
    forgetArrays
}

proc ::tcldbg::forgetArrays {} {
    variable sortedKeys
    variable largeArrays
    array unset sortedKeys
    array unset largeArrays
}

# Runs a command with the frame's level as its first argument.
proc ::tcldbg::inFrame {frame command args} {
    variable programsErrors
    restoreErrorVariables $programsErrors
    if {[llength $frame] == 1} {
        return [$command $frame {*}$args]
    }
    return [inGoneFrames [lrange $frame 1 end] $command $args]
}

# Builds frames that hold what the records held, outermost first, so that `upvar` and `uplevel` work too.
proc ::tcldbg::inGoneFrames {indexes command arguments} {
    variable goneFrames
    variable rebuilding [list $indexes $command $arguments]
    set namespace [lindex $goneFrames [lindex $indexes 0] 4]
    set namespace [expr {$namespace ne "" && [namespace exists $namespace] ? $namespace : "::"}]
    set level [expr {[info level] > 1 && [lindex [info level -1] 0] eq "::tcldbg::fillGoneFrame" ? 2 : "#0"}]
    return [uplevel $level [list ::tcldbg::apply [list {} ::tcldbg::fillGoneFrame $namespace]]]
}

proc ::tcldbg::fillGoneFrame {} {
    variable goneFrames
    variable rebuilding
    lassign $rebuilding indexes command arguments
    set index [lindex $indexes 0]
    set level [expr {[info level] - 1}]
    set contents [lindex $goneFrames $index 8]
    foreach {name held} $contents {
        upvar #$level $name variable
        switch -- [lindex $held 0] {
            scalar {
                set variable [lindex $held 1]
            }
            array {
                array set variable [lindex $held 1]
            }
        }
    }
    if {[llength $indexes] > 1} {
        return [inGoneFrames [lrange $indexes 1 end] $command $arguments]
    }
    set result [$command $level {*}$arguments]
    if {$command in {evaluateAt setValue} && [llength [lindex $goneFrames $index]] > 7} {
        set unkept [dict filter $contents value unkept]
        set added [without [frameVariables $level] [dict keys $contents]]
        lset goneFrames $index 7 [concat [lindex $goneFrames $index 7] $added]
        lset goneFrames $index 8 [dict merge $unkept [lindex [frameContents $level] 1]]
    }
    return $result
}

# For each scope that the frame has: its name, and the names of its variables.
proc ::tcldbg::scopeNames {frame} {
    variable goneFrames
    set scopes {}
    if {[llength $frame] > 1} {
        lassign [lindex $goneFrames [lindex $frame end]] - - - - namespace - - locals contents
        set all [dict keys $contents]
    } else {
        set namespace [uplevel #$frame {::tcldbg::namespace current}]
        set locals [uplevel #$frame {::tcldbg::info locals}]
        set all [choose [isProcFrame $frame] [frameVariables $frame] ""]
    }
    if {[llength $frame] > 1 ? [llength [lindex $goneFrames [lindex $frame end]]] > 7 : [isProcFrame $frame]} {
        set links [without $all $locals]
        dict set scopes Locals $locals
        if {[llength $frame] == 1} {
            set links [existing $frame $links]
        }
        if {[llength $links]} {
            dict set scopes Links [lsort -dictionary $links]
        }
    }
    if {$namespace ni {"" ::} && [namespace exists $namespace]} {
        set members [namespaceVariables $namespace]
        if {[llength $members]} {
            dict set scopes Namespace $members
        }
    }
    # Tcl's own come last.
    variable programsErrors
    restoreErrorVariables $programsErrors
    set globals [namespaceVariables ::]
    set ofTcl {^::(tcl_|tk_|auto_|env$|error(Info|Code)$|arg(c|v|v0)$)}
    dict set scopes Globals [concat [lsearch -all -inline -not -regexp $globals $ofTcl] \
        [lsearch -all -inline -regexp $globals $ofTcl]]
    return $scopes
}

proc ::tcldbg::without {names unwanted} {
    set kept {}
    foreach name $names {
        if {$name ni $unwanted} {
            lappend kept $name
        }
    }
    return $kept
}

# For each name, a node or nothing. A node is {kind size preview traces}.
proc ::tcldbg::describeVariables {level names} {
    return [lmap name $names {describeVariable $level $name}]
}

proc ::tcldbg::describeVariable {level name} {
    variable previewLength
    variable largeArrays
    if {[catch {peek $level $name} held] || ![llength $held]} {
        return
    }
    set traces [withoutOurs [uplevel #$level [list ::tcldbg::trace info variable $name]]]
    if {[lindex $held 0] eq "scalar"} {
        return [list {*}[describeValue [lindex $held 1]] $traces]
    }
    set size [expr {[info exists largeArrays($level,$name)] ? $largeArrays($level,$name) : [arraySize $level $name]}]
    if {$size > 1000} {
        # Tcl counts an array's elements one by one.
        set largeArrays($level,$name) $size
        return [list array $size \u2026 $traces]
    }
    set keys [lrange [lsort -dictionary [peekKeys $level $name]] 0 $previewLength]
    return [list array $size [preview [peekElements $level $name $keys]] $traces]
}

proc ::tcldbg::describeValue {value {length 200}} {
    return [list {*}[lrange [classify $value] 0 1] [preview $value $length]]
}

# The variable that a path goes through, as its name, and the steps that lead on into its value.
proc ::tcldbg::splitPath {path} {
    set last [lindex [lsearch -all -index 0 -regexp $path {^(variable|result)$}] end]
    lassign [lindex $path $last] kind name
    set rest [lrange $path $last+1 end]
    if {[lindex $rest 0 0] eq "element"} {
        return [list $kind ${name}([lindex $rest 0 1]) [lrange $rest 1 end]]
    }
    return [list $kind $name $rest]
}

# As `peek`, for any node.
proc ::tcldbg::peekPath {level path} {
    variable results
    variable pieceLength
    lassign [splitPath $path] kind name steps
    if {$kind eq "result"} {
        set held [list scalar [lindex $results $name]]
    } else {
        set held [peek $level $name]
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

# Each child as {step label node}.
proc ::tcldbg::children {level path start count} {
    variable sortedKeys
    variable pieceLength
    set last [expr {$start + $count - 1}]
    lassign [peekPath $level $path] kind value
    if {$kind eq "array"} {
        set name [lindex [splitPath $path] 1]
        set cached [list $level $name]
        if {![info exists sortedKeys($cached)]} {
            set sortedKeys($cached) [lsort -dictionary [peekKeys $level $name]]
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
            return [lmap name [lrange [objectVariables $value] $start $last] {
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

proc ::tcldbg::fullValue {level path length} {
    lassign [peekPath $level $path] kind value
    if {$kind eq "array"} {
        error "an array has no single value: change one of its elements"
    }
    return [preview $value $length]
}

# The program's write traces do fire: they may keep other state in step with this variable.
proc ::tcldbg::setValue {level path text} {
    lassign [splitPath $path] kind name steps
    if {$kind eq "result" || [lindex $steps end 0] eq "piece"} {
        error "this value is not in a variable"
    }
    set value [replaced [lindex [peek $level $name] 1] $steps $text]
    uplevel #$level [list ::tcldbg::set $name $value]
    return [describeValue [lindex [peekPath $level $path] 1]]
}

proc ::tcldbg::replaced {value steps text} {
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

# Returns {0 node number}, where the number is that of a `result` step, or {1 message options}.
proc ::tcldbg::evaluate {frame script} {
    return [link guarded [list ::tcldbg::inFrame $frame evaluateAt $script]]
}

proc ::tcldbg::evaluateAt {level script} {
    variable results
    forgetArrays
    set code [catch {uplevel #$level $script} result options]
    if {$code == 1 || $code == 2 && [dict get $options -code] == 1} {
        return [list 1 [preview $result 10000] [dict filter $options key -error*]]
    }
    lappend results $result
    return [list 0 [describeValue $result 10000] [expr {[llength $results] - 1}]]
}

# `kind` is variable, command, or the name of an ensemble.
proc ::tcldbg::completions {level kind start} {
    set pattern [globQuoted $start]*
    if {$kind eq "variable"} {
        lassign [splitName $start)] array element
        if {[string match *(* $start] && [lindex [peek $level $array] 0] eq "array"} {
            set keys [lsearch -all -inline [peekKeys $level $array] [regsub -all {[][*?\\]} $element {\\&}]*]
            return [lmap key [lrange $keys 0 999] {format %s(%s) $array $key}]
        }
        return [uplevel #$level [list ::tcldbg::info vars $pattern]]
    }
    if {$kind eq "command"} {
        set names [concat [uplevel #$level [list ::tcldbg::info commands $pattern]] [info commands ::$pattern]]
        set parent [expr {[namespace qualifiers $start] eq "" ? "::" : [namespace qualifiers ::$start]}]
        if {[namespace exists $parent]} {
            lappend names {*}[lmap child [namespace children $parent [namespace tail $pattern]] {
                expr {$child eq "::tcldbg" ? [continue] : "${child}::"}
            }]
        }
        return $names
    }
    set command [resolve $level $kind]
    if {$command ne "" && [namespace ensemble exists $command]} {
        return [dict keys [namespace ensemble configure $command -map] $pattern]
    }
    return [completions $level variable $start]
}

::tcldbg::subscribe stop ::tcldbg::forgetInspection
