# Which statement touches a variable, where several of one frame could. See code/marks.py.

# By level: the last statement that a mark probe has passed, then the accesses that it has made.
variable marks

proc mark {level statement} {
    variable marks
    set marks($level) $statement
}

# The Mark of protocol.py. A loop writes its variable again without passing its probe, so only a statement's first
# access is sure to be its own. Those that a condition has turned down are not counted.
proc takeMark {level access hasCondition} {
    variable marks
    if {![info exists marks($level)]} {
        return {0 0 0}
    }
    set isRepeated [expr {$access in $marks($level)}]
    if {!$isRepeated} {
        lappend marks($level) $access
    }
    return [list [lindex $marks($level) 0] [expr {!$isRepeated && !$hasCondition}] $isRepeated]
}
