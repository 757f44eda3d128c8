# Beside lookout.tcl: a child asks for the agent at the first error in one of its procs, while the frame is alive.

proc onFirstError {name element operation} {
    # A search for a command to auto-load fails in each folder that has no index.
    if {[info level] == 1 || [string match *tclIndex* $::errorInfo]} {
        return
    }
    set saved [list $::errorInfo $::errorCode]
    catch {return -level 0 -code error -errorinfo unchanged} -> options
    catch ignoreErrors
    # The agent's arrival makes Tcl compile each later command of this proc anew, which would lose the error's line.
    passErrorOn $saved [dict get $options -errorline] [expr {![info exists ::tcldbg::attached] && [askForAgent ""]}]
}

proc passErrorOn {saved line hasNewAgent} {
    catch {return -level 0 -code error -errorinfo restored -errorline $line}
    lassign $saved ::errorInfo ::errorCode
    if {$hasNewAgent} {
        uplevel 2 [list ::tcldbg::errors::onErrorInfo ::errorInfo {} write]
    }
}

proc ignoreErrors {args} {
    trace remove variable ::errorInfo write ::tcldbg::onFirstError
    trace remove execution ::tcl::Bgerror {enter leave} ::tcldbg::aroundBackgroundError
}

# With a trace on the variable, Tcl's handler would print its own failure to find `bgerror` in place of the error.
proc aroundBackgroundError {args} {
    set action [expr {[lindex $args end] eq "enter" ? "remove" : "add"}]
    trace $action variable ::errorInfo write ::tcldbg::onFirstError
}

# A failing trace would change the program's error, so it goes before any command that it is written in does.
apply {{} {
    foreach name {
        ::catch ::expr ::if ::lassign ::list ::return ::set ::trace ::uplevel
        ::tcl::dict::get ::tcl::info::exists ::tcl::info::level ::tcl::string::match
    } {
        trace add command $name delete ::tcldbg::ignoreErrors
    }
    trace add command ::tcldbg::onFirstError delete "[info body ::tcldbg::ignoreErrors];#"
    trace add variable ::errorInfo write ::tcldbg::onFirstError
    trace add execution ::tcl::Bgerror {enter leave} ::tcldbg::aroundBackgroundError
}}
