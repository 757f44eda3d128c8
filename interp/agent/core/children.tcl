# The interpreters that the program creates. Until one gets an agent, it has only what tells when it needs one.

variable adoptsChildren 0

proc followChildren {mayNeedAgents} {
    variable adoptsChildren $mayNeedAgents
    hook interp {enter leave} ::tcldbg::onInterp
}

proc onInterp {command args} {
    if {[lindex $args 0] eq "enter"} {
        tailcall ::tcldbg::onChildCommand [lindex $command 2] $command enter
    } elseif {[lindex $args 0] eq "0" && [string match cr* [lindex $command 1]]} {
        protected noteChild [lindex $args 1]
    }
    return [lindex $args 1]
}

proc onChildCommand {path command operation} {
    if {[lindex $command 1] eq "hide"} {
        # A hidden command keeps our traces, and they could no longer be taken off. So the child's agent leaves first.
        protected call hiding $path
        protected stopLookingForErrors $path
    } elseif {[lindex $command 1] eq "invokehidden" && [lindex $command end-1] eq "source"} {
        protected publish hiddenSource $path $command [expr {[info level] - 1}]
    }
}

proc stopLookingForErrors {path} {
    catch {
        if {[interp eval $path {::tcl::namespace::which ::tcldbg::ignoreErrors}] ne ""} {
            interp eval $path {::tcldbg::ignoreErrors; ::tcldbg::proc ::tcldbg::ignoreErrors args {}}
        }
    }
}

# A child inherits its parent's limit, but not the handler that keeps moving ours.
proc liftTimeLimit {path} {
    variable ticking
    if {[llength $path] != 1} {
        return
    }
    if {[isInHost] && [hasLibrary]} {
        interp limit $path commands -value {}
    } elseif {$ticking} {
        interp limit $path time -seconds {} -milliseconds {} -granularity 10
    }
}

proc noteChild {path} {
    variable adoptsChildren
    liftTimeLimit $path
    if {!$adoptsChildren} {
        return
    }
    publish interpreterCreated
    if {[llength $path] == 1 && [namespace which ::[lindex $path 0]] ne ""} {
        trace add execution ::[lindex $path 0] enter [list ::tcldbg::onChildCommand $path]
        trace add command ::[lindex $path 0] delete [list ::tcldbg::onChildDeleted $path]
        publish childCreated [lindex $path 0]
    }
    call childCreated $path
}

proc postLookout {path code} {
    interp eval $path [list namespace eval ::tcldbg $code]
    interp alias $path ::tcldbg::askForAgent {} ::tcldbg::onAgentNeeded $path
    return
}

# `file` is what the child is about to source, if that is why it asks.
proc onAgentNeeded {path file} {
    return [expr {[isAttached] && [protected call childNeedsAgent $path $file] eq "1"}]
}

proc onChildDeleted {path args} {
    if {[isAttached]} {
        protected call childDeleted $path
    }
}

# Only in the main interpreter. The alias fixes the child's name, and gives it none of the link's own powers.
# Returns whether the child is safe.
proc adoptChild {path code} {
    if {![interp eval $path ::tcldbg::isIntact]} {
        error "$path lacks commands that the agent needs"
    }
    interp alias $path ::tcldbg::link {} ::tcldbg::link dispatch $path
    interp eval $path [list ::tcldbg::namespace eval ::tcldbg $code]
    return [interp issafe $path]
}

# A sandbox may be stripped of commands that the agent needs. It leaves before the first one goes.
proc leaveWhenStripped {} {
    foreach name {if set catch foreach expr list uplevel proc} {
        trace add command [namespace origin ::tcldbg::$name] delete ::tcldbg::onStripped
    }
}

proc onStripped {args} {
    if {[isAttached]} {
        protected call stripped
        protected detach
    }
}
