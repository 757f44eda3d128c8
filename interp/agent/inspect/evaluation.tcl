# Evaluating what the user types, and completing it.

# Returns {0 node number}, where the number is that of a `result` step, or {1 message options}.
proc evaluate {frame script} {
    return [link cancellable [list ::tcldbg::inspect::inFrame $frame evaluateAt $script]]
}

proc evaluateAt {level script} {
    variable results
    forgetArrays
    set code [catch {uplevel #$level $script} result options]
    if {$code == 1 || $code == 2 && [dict get $options -code] == 1} {
        return [list 1 [preview $result 10000] [dict filter $options key -error*]]
    }
    lappend results $result
    return [list 0 [describeValue $result 10000] [expr {[llength $results] - 1}]]
}

proc completions {frame kind start} {
    return [inFrame $frame completionsAt $kind $start]
}

# `kind` is variable, command, or the name of an ensemble.
proc completionsAt {level kind start} {
    set pattern [globQuoted $start]*
    if {$kind eq "variable"} {
        lassign [variables::splitName $start)] array element
        if {[string match *(* $start] && [lindex [variables::peek $level $array] 0] eq "array"} {
            set keys [lsearch -all -inline [variables::peekKeys $level $array] [regsub -all {[][*?\\]} $element {\\&}]*]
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
    return [completionsAt $level variable $start]
}
