# Logging the calls of chosen procs.

variable loggedProcs {}

proc logCalls {names} {
    variable loggedProcs
    foreach name $loggedProcs {
        if {[namespace which $name] ne ""} {
            trace remove execution $name {enter leave} ::tcldbg::debug::onLoggedCall
        }
    }
    set loggedProcs {}
    foreach holder [expr {[llength $names] ? [rewrite::procs] : {}}] {
        set full [lindex $holder 1]
        foreach name $names {
            set ending ::[string trimleft $name :]
            if {[string range $full end-[expr {[string length $ending] - 1}] end] eq $ending} {
                trace add execution $full {enter leave} ::tcldbg::debug::onLoggedCall
                lappend loggedProcs $full
                break
            }
        }
    }
    return
}

callback onLoggedCall {command args} {
    set outcome [lmap part [lrange $args 0 end-1] {preview $part}]
    note procCalled [expr {[info level] - 1}] [preview $command] $outcome
}

subscribe detach {::tcldbg::debug::logCalls {}}
