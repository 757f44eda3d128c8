# Tcl refuses to make a link of a local that has a trace. So ours step aside while a command makes links.

variable followsLinks 0
# For the command that is running: the watches to attach again.
variable displaced {}

# It keeps these commands from being compiled inline, so it is only for a name that the text does not show.
proc followLinks {} {
    variable followsLinks
    if {!$followsLinks} {
        set followsLinks 1
        traceLinkers 1
        subscribe detach {::tcldbg::variables::traceLinkers 0}
    }
}

proc traceLinkers {isWanted} {
    foreach command [list ::upvar ::global ::variable [namespaceCommand upvar]] {
        setTrace $isWanted $command enter ::tcldbg::variables::beforeLinking
        setTrace $isWanted $command leave ::tcldbg::variables::afterLinking
    }
}

callback beforeLinking {command operation} {
    variable watches
    variable displaced
    set level [expr {[::tcl::info::level] - 1}]
    dict for {id watch} [array get watches] {
        set name [dict get $watch name]
        set base [lindex [splitName $name] 0]
        if {$level && $base in [lmap word [lrange $command 1 end] {::tcl::namespace::tail $word}]} {
            if {[isOnWholeArray $id $level $base] && ![uplevel #$level [list ::tcl::info::exists $base]]} {
                protected variables::removeWatchTraces $id $level $name
                lappend displaced $id $level $name
            }
        }
    }
}

callback afterLinking {args} {
    variable displaced
    foreach {id level name} $displaced {
        protected variables::attachWatch $id $level $name
    }
    set displaced {}
}
