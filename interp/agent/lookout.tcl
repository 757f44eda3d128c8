# All that a child interpreter has, beside core/builtins.tcl, until something in it needs the agent.
# `askForAgent` is an alias to its parent, which says whether the agent is here now.

proc onLookout {command operation} {
    if {[info exists ::tcldbg::attached]} {
        return
    }
    if {[namespace tail [lindex $command 0]] eq "source"} {
        if {![catch {file normalize [lindex $command end]} path] && [askForAgent $path]} {
            uplevel 1 [list ::tcldbg::rewrite::onSource $command $operation]
        }
    } elseif {[namespace tail [lindex $command 0]] eq "namespace"} {
        if {[lindex $command 1] eq "children" && [askForAgent ""]} {
            uplevel 1 [list ::tcldbg::onNamespaceQuery $command $operation]
        }
    } elseif {[string match cr* [lindex $command 1]]} {
        askForAgent ""
    }
}

proc breakpoint {} {
    if {[askForAgent ""]} {
        tailcall ::tcldbg::breakpoint
    }
}

# Without the agent, nothing has kept the program from deleting or overwriting the commands that it is written in.
proc isIntact {} {
    foreach name {if set catch foreach expr list uplevel proc variable return} {
        if {[namespace which ::tcldbg::$name] eq "" || [llength [info procs [namespace origin ::tcldbg::$name]]]} {
            return 0
        }
    }
    return 1
}

apply {{} {
    ::tcldbg::hideOurNamespace
    # In Tcl 8.5 only the agent can hide our namespace.
    foreach name [list ::source ::interp {*}[expr {$::tcldbg::isTcl85 ? "::namespace" : ""}]] {
        if {[namespace which $name] ne ""} {
            trace add execution $name enter ::tcldbg::onLookout
        }
    }
}}
