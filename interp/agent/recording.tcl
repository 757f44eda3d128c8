# Sending records to Python in batches, soon enough that little is lost if the program is killed.

namespace eval ::tcldbg {
    # The words of the records that Python has not had yet, and how many may gather.
    variable batch {}
    variable batchLimit 0
    # `call` makes the program wait until the records are shown; `note` does not.
    variable delivery note
    # The commands through which a program shows something or may wait, and no tick comes.
    variable doors {
        ::puts ::gets ::read ::flush ::close ::exec ::socket
        ::tcl::chan::puts ::tcl::chan::gets ::tcl::chan::read ::tcl::chan::flush ::tcl::chan::close
    }
    variable doorTrace {}
    variable doorsAreOpen 0
    variable passages 0
    variable passagesPerTick 50
}

# Where there are no ticks, as in a host, each record goes at once. Returns whether there are.
proc ::tcldbg::startRecording {milliseconds how errors} {
    variable delivery $how
    variable errorInterest $errors
    variable batchLimit
    hookErrorInfo
    if {!$milliseconds || ![startTicking $milliseconds 1]} {
        return 0
    }
    set batchLimit 4000
    return 1
}

proc ::tcldbg::record {args} {
    variable batch
    variable batchLimit
    if {[llength [lappend batch {*}$args]] > $batchLimit} {
        handOver
    }
    return
}

# One text with a separator is many times quicker for Python to read than a Tcl list.
proc ::tcldbg::handOver {args} {
    variable batch
    variable busy
    variable delivery
    set wasBusy $busy
    set busy 1
    if {[llength $batch]} {
        set everything [join $batch ""]
        set separator \x1f
        for {set number 0} {[string first $separator $everything] >= 0} {incr number} {
            set separator \x1f$number\x1e
        }
        set text [join $batch $separator]
        set batch {}
        $delivery records $separator $text
    }
    set busy $wasBusy
    return
}

proc ::tcldbg::traceDoors {action} {
    variable doors
    variable doorTrace
    variable doorsAreOpen [expr {$action eq "remove"}]
    foreach door $doors {
        if {[namespace which $door] ne ""} {
            trace remove execution $door {*}$doorTrace
            if {$action eq "add"} {
                trace add execution $door {*}$doorTrace
            }
        }
    }
}

# Runs `command` with a level whenever the program enters or leaves a door.
proc ::tcldbg::watchDoors {operation command} {
    variable doorTrace [list $operation [list ::tcldbg::onDoor $command]]
    traceDoors add
    subscribe tick ::tcldbg::rewatchDoors
}

# A trace costs more than most reads and writes. A program that makes many goes unwatched until the next tick.
proc ::tcldbg::onDoor {command args} {
    variable busy
    variable passages
    variable passagesPerTick
    if {!$busy} {
        set busy 1
        $command [expr {[info level] - 1}]
        if {[incr passages] == $passagesPerTick} {
            traceDoors remove
        }
        set busy 0
    }
    return
}

proc ::tcldbg::rewatchDoors {args} {
    variable doorsAreOpen
    variable passages 0
    if {$doorsAreOpen} {
        traceDoors add
    }
}
