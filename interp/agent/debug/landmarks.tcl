# The write traces by which a pause finds its place in a loop. See quiet_pause.py.

# Each traced variable, as its level and name.
variable landmarks {}

# Returns whether any of the names could be given a trace.
proc awaitLandmarks {level names} {
    variable landmarks
    set before [llength $landmarks]
    foreach name $names {
        # A trace on a local that is not set yet would make a later `global` or `upvar` of it fail.
        if {![llength [uplevel #$level [list ::tcldbg::trace info variable $name]]]
            && [uplevel #$level [list ::tcl::info::exists $name]]} {
            uplevel #$level [list ::tcldbg::trace add variable $name write [landmarkCallback $level $name]]
            lappend landmarks $level $name
        }
    }
    return [expr {[llength $landmarks] > $before}]
}

proc landmarkCallback {level name} {
    return [list ::tcldbg::debug::onLandmark $level $name]
}

# A trace whose frame is out of reach now takes itself off when it next fires.
proc forgetLandmarks {} {
    variable landmarks
    foreach {level name} $landmarks {
        catch {uplevel #$level [list ::tcldbg::trace remove variable $name write [landmarkCallback $level $name]]}
    }
    set landmarks {}
}

callback onLandmark {home traced name element operation} {
    variable landmarks
    set level [expr {[::tcl::info::level] - 1}]
    if {![llength $landmarks]} {
        uplevel 1 [list ::tcldbg::trace remove variable $name write [landmarkCallback $home $traced]]
    } elseif {$level == $home && $name eq $traced} {
        set depth [expr {[info frame] - 2}]
        if {[protected call landmarkPassed $traced $depth $level] eq "1"} {
            halt pause $depth $level
        }
    }
}

subscribe stop ::tcldbg::debug::forgetLandmarks
subscribe detach ::tcldbg::debug::forgetLandmarks
