# Getting each proc and method to record its calls. An execution trace would turn every argument into text,
# and cannot be put on a method. So each is defined again, as soon as it exists, with its body inside a
# wrapper that Python writes.

variable goneDefinitions {}

# Makes a proc or method record its calls under the number `definition`. Without a `rewriting`, a trace does that.
proc wrap {holder definition watches showsCommands rewriting} {
    variable parameters
    variable extras
    lassign $holder kind owner
    set parameters($definition) [lmap argument [rewrite::argumentsOf $holder] {lindex $argument 0}]
    lassign {0 0} ::tcldbg::record::roomForArguments($definition) ::tcldbg::record::roomForResults($definition)
    if {[llength $watches] || $showsCommands} {
        set extras($definition) [list $watches $showsCommands]
    }
    if {[llength $rewriting] && !($kind eq "proc" && [hasSyntaxError $owner])} {
        rewrite::redefine $holder $rewriting
    } elseif {$kind eq "proc"} {
        trace add execution $owner {enter leave} [list ::tcldbg::record::onUnwrappedCall $definition]
    }
    if {$kind eq "proc"} {
        trace add command $owner {rename delete} [list ::tcldbg::record::onRenamed $definition]
    }
}

proc wrapForSamples {holder rewriting} {
    lassign $holder kind owner
    if {!($kind eq "proc" && [hasSyntaxError $owner])} {
        rewrite::redefine $holder $rewriting
    }
}

proc isWrapped {body} {
    return [string match ::tcldbg::catch* $body]
}

# Its errorInfo would quote the wrapper. After a character that should not be there, Tcl reads no further, and so
# calls the text complete whatever follows.
proc hasSyntaxError {name} {
    set body "[rewrite::procBody $name]\n\n"
    return [expr {![info complete $body] || [info complete "$body\""]}]
}

proc onRenamed {definition old new operation} {
    recordNow renamed $definition $new
    if {$new eq ""} {
        forgetDefinition $definition
    }
}

# A proc may be deleted while it runs, so a definition is kept until many more have gone.
proc forgetDefinition {definition} {
    variable goneDefinitions
    if {[llength [lappend goneDefinitions $definition]] > 20000} {
        foreach table {parameters extras roomForArguments roomForResults} {
            foreach gone [lrange $goneDefinitions 0 9999] {
                unset -nocomplain ::tcldbg::record::${table}($gone)
            }
        }
        set goneDefinitions [lrange $goneDefinitions 10000 end]
    }
}
