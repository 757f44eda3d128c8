# Keeping the agent's traces, aliases and interpreter out of the answers that the program gets.

# A command that turns the text of a trace into what the program wrote.
variable traceFilter ::tcldbg::lindex

# From an enter trace on a command that only answers, gives the program that answer through a filter.
proc answerWith {filter command level} {
    if {![catch {uplevel #$level $command} answer] && [set shown [{*}$filter $answer]] ne $answer} {
        divert $level $command [list $shown] ::tcldbg::lindex
    }
}

proc shareTrace {} {
    proc ::tcldbg::trace {args} {
        tailcall ::trace {*}$args
    }
}

# The real `trace` becomes ours, and the program gets an import of it, so only its calls are looked at.
proc hideOurTraces {} {
    if {[namespace which ::trace] eq "" || [isProc ::trace]} {
        shareTrace
        return
    }
    if {[namespace which ::tcldbg::trace] ne ""} {
        rename ::tcldbg::trace {}
    }
    rename ::trace ::tcldbg::trace
    namespace export trace
    withoutAutoImport {namespace eval :: {namespace import ::tcldbg::trace}}
    namespace export -clear
    trace add execution ::trace enter ::tcldbg::onTrace
    subscribe detach ::tcldbg::giveTraceBack
}

proc giveTraceBack {} {
    if {[namespace which ::trace] ne "" && [namespace origin ::trace] eq "::tcldbg::trace"} {
        rename ::trace {}
        rename ::tcldbg::trace ::trace
        shareTrace
    }
}

proc filterTraces {filter} {
    variable traceFilter $filter
}

callback onTrace {command operation} {
    variable traceFilter
    if {[lindex $command 1] in {i in inf info vi vin vinf vinfo}} {
        protected answerWith ::tcldbg::programsTraces $command [expr {[info level] - 1}]
    } elseif {[lindex $command 1] eq "add" && [::tcl::string::match *step* [lindex $command 4]]} {
        protected publish stepTraceAdded $command [expr {[info level] - 1}]
    } elseif {$traceFilter ne "::tcldbg::lindex" && [lindex $command 1] in {remove vdelete}} {
        protected removeByText $command [expr {[info level] - 1}]
    }
}

proc programsTraces {traces} {
    variable traceFilter
    return [withoutOurs [lmap entry $traces {lset entry 1 [$traceFilter [lindex $entry 1]]}]]
}

proc removeByText {command level} {
    variable traceFilter
    set query [choose [expr {[lindex $command 1] eq "remove"}] [list info {*}[lrange $command 2 3]] \
        [list info variable [lindex $command 2]]]
    catch {
        foreach entry [uplevel #$level [list ::tcldbg::trace {*}$query]] {
            set script [lindex $entry 1]
            if {$script ne [lindex $command end] && [$traceFilter $script] eq [lindex $command end]} {
                divert $level $command [lreplace [lrange $command 1 end] end end $script]
                break
            }
        }
    }
}

proc hideOurNames {} {
    hook interp enter ::tcldbg::onInterpQuery
    hideOurNamespace
    subscribe detach ::tcldbg::showOurNamespace
    if {[isTcl85]} {
        # It is no ensemble there, so a subcommand cannot be replaced.
        hook namespace enter ::tcldbg::onNamespaceQuery
    }
}

callback onNamespaceQuery {command operation} {
    if {[lindex $command 1] eq "children"} {
        protected answerWith ::tcldbg::withoutOurNamespace $command [expr {[info level] - 1}]
    }
}

callback onInterpQuery {command operation} {
    if {[lindex $command 1] in {aliases slaves children}} {
        protected answerWith [list ::tcldbg::programsNames [lrange $command 1 2]] $command [expr {[info level] - 1}]
    }
}

proc programsNames {query names} {
    lassign $query kind path
    return [lmap name $names {
        set target [expr {$kind eq "aliases" ? [lindex [interp alias $path $name] 0] : ""}]
        if {[regexp {^(::)?tcldbg} $name] || [string match ::tcldbg::* $target]} {
            continue
        }
        set name
    }]
}
