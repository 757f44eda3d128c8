# Sending records to Python in batches, soon enough that little is lost if the program is killed.

# The words of the records that Python has not had yet, and how many may gather.
variable batch {}
variable batchLimit 0
# `call` makes the program wait until the records are shown; `note` does not.
variable delivery note
# The commands through which a program shows something or may wait, and no tick comes.
variable ioCommands {
    ::puts ::gets ::read ::flush ::close ::exec ::socket
    ::tcl::chan::puts ::tcl::chan::gets ::tcl::chan::read ::tcl::chan::flush ::tcl::chan::close
}
variable ioTrace {}
variable ioIsUntraced 0
variable ioCalls 0
variable ioCallsPerTick 50

# Where there are no ticks, as in a host, each record goes at once. Returns whether there are. With `waits` the
# program waits until its records are shown.
proc startRecording {milliseconds waits} {
    variable delivery [choose $waits call note]
    variable batchLimit
    if {!$milliseconds || ![startTicking $milliseconds 1]} {
        return 0
    }
    set batchLimit 4000
    return 1
}

proc record {args} {
    variable batch
    variable batchLimit
    if {[llength [lappend batch {*}$args]] > $batchLimit} {
        handOver
    }
    return
}

# One text with a separator is many times quicker for Python to read than a Tcl list.
reentrantCallback handOver {args} {
    variable batch
    variable delivery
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
}

proc traceIo {action} {
    variable ioCommands
    variable ioTrace
    variable ioIsUntraced [expr {$action eq "remove"}]
    foreach command $ioCommands {
        if {[namespace which $command] ne ""} {
            trace remove execution $command {*}$ioTrace
            if {$action eq "add"} {
                trace add execution $command {*}$ioTrace
            }
        }
    }
}

# Runs `command` with a level whenever the program enters or leaves a command.
proc watchIo {operation command} {
    variable ioTrace [list $operation [list ::tcldbg::record::onIo $command]]
    traceIo add
    subscribe tick ::tcldbg::record::rewatchIo
}

# A trace costs more than most reads and writes. A program that makes many goes unwatched until the next tick.
callback onIo {command args} {
    variable ioCalls
    variable ioCallsPerTick
    $command [expr {[info level] - 1}]
    if {[incr ioCalls] == $ioCallsPerTick} {
        traceIo remove
    }
}

proc rewatchIo {args} {
    variable ioIsUntraced
    variable ioCalls 0
    if {$ioIsUntraced} {
        traceIo add
    }
}

# What has been recorded and not yet sent would be sent twice.
subscribe forking ::tcldbg::record::handOver
