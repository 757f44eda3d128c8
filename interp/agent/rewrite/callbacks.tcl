# Hiding probes in the scripts that Tcl, Tk and itcl keep. The program may ask for one, or name one by its text.

# By command, a pattern for the words after its name when it only answers.
variable queries {
    ::after {^info \S+$}
    ::fileevent {^\S+ \S+$}
    ::tcl::chan::event {^\S+ \S+$}
    ::bind {^\S+ \S+$}
    ::wm {^protocol \S+ \S+$}
    ::itcl::builtin::Info::body .
    ::itcl::builtin::Info::function .
    ::itcl::builtin::Info::method .
    ::itcl::builtin::Info::variable .
}
variable widgetQuery {^(cget \S+|entrycget \S+ \S+|configure( \S+)?|entryconfigure \S+( \S+)?|(tag )?bind \S+ \S+)$}

# Whoever stands in for these commands hides the probes in their scripts.
proc leaveQueriesOf {commands} {
    variable queries [dict remove $::tcldbg::rewrite::queries {*}$commands]
}

proc hideInCallbacks {} {
    traceQueries 1
    filterTraces ::tcldbg::rewrite::asWritten
    subscribe detach {::tcldbg::rewrite::traceQueries 0}
}

proc traceQueries {isWanted} {
    variable queries
    variable receiversOfPackages
    dict for {command pattern} $queries {
        if {[isWrittenInC $command]} {
            setTrace $isWanted $command enter [list ::tcldbg::rewrite::hideInAnswer $pattern]
        }
    }
    foreach command [expr {[package provide Tk] ne "" ? [dict get $receiversOfPackages Tk widget] : {}}] {
        setTrace $isWanted $command leave ::tcldbg::rewrite::hideInNewWidget
    }
    hideInNsf $isWanted
    setTrace [expr {$isWanted && [dict exists $queries ::after]}] ::after enter ::tcldbg::rewrite::cancelByText
    setTrace $isWanted ::load leave ::tcldbg::rewrite::hideInLibrary
}

callback hideInLibrary {args} {
    protected rewrite::traceQueries 1
}

callback hideInNewWidget {command code result operation} {
    if {!$code && [string first ::tcldbg:: $command] >= 0} {
        hideInWidget [lindex $command 1]
    }
}

proc hideInWidget {widget} {
    variable widgetQuery
    setTrace 1 ::[string trimleft $widget :] enter [list ::tcldbg::rewrite::hideInAnswer $widgetQuery]
}

callback hideInAnswer {pattern command operation} {
    if {[llength $command] < 6 && [regexp $pattern [lrange $command 1 end]]} {
        protected answerWith ::tcldbg::rewrite::asWritten $command [expr {[info level] - 1}]
    }
}

# A script, or a list that has scripts in it.
proc asWritten {answer} {
    if {[string first ::tcldbg:: $answer] < 0} {
        return $answer
    }
    set written [unprobed $answer]
    # Quoting in a list depends on each element's text, and may have hidden a probe.
    if {[string is list $answer] && [llength $answer] > 1 && $answer eq [list {*}$answer]} {
        set written [lmap element $answer {asWritten $element}]
    } else {
        awaitCopy $written
    }
    return $written
}

callback cancelByText {command operation} {
    if {[lindex $command 1] eq "cancel" && ![string match after#* [lindex $command 2]]} {
        set text [choose [expr {[llength $command] == 3}] [lindex $command 2] [concat {*}[lrange $command 2 end]]]
        foreach id [::after info] {
            set script [lindex [::after info $id] 0]
            if {$script ne $text && [unprobed $script] eq $text} {
                divert [expr {[info level] - 1}] $command [list cancel $id]
                break
            }
        }
    }
}
