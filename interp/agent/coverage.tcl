# Which statements have run. Python numbers them, and gives each one of two kinds of probe.
#
# `::tcldbg::ran 17` reports at once. In a loop or a proc, where it would take several times as long as the
# statement, the probe is `::tcldbg::llength tcldbg17`, which only turns its argument into a list. All
# compiled code of an interpreter shares one value for each literal, so we can hold that value too, and
# look now and then at what it has become.

namespace eval ::tcldbg {
    variable hasRun
    # The literals that are not lists yet, and the compiled code that keeps them shared.
    variable unturned {}
    variable literalKeepers {}
    # Looking takes time. It may take this many microseconds more, and earns a thirtieth of what passes.
    variable allowance 100000
    variable lastLook 0
}

proc ::tcldbg::startCovering {pattern ticks} {
    variable probePattern $pattern
    variable lastLook [::tcl::clock::microseconds]
    if {[namespace origin ::source] ne "::source"} {
        # Only a trace on the import itself can put another command in its place.
        unhook source enter ::tcldbg::onSource
        trace add execution ::source enter ::tcldbg::onSource
    }
    if {$ticks} {
        watchDoors enter lookIfAffordable
        subscribe tick ::tcldbg::lookIfAffordable
        subscribe exit ::tcldbg::lookAtLiterals
        subscribe exitMain ::tcldbg::lookAtLiterals
    }
}

proc ::tcldbg::ran {number} {
    variable hasRun
    if {![::tcl::info::exists hasRun($number)]} {
        set hasRun($number) {}
        record $number
    }
    return
}

# `list` would be compiled into one constant.
proc ::tcldbg::holdLiterals {literals} {
    variable unturned
    variable literalKeepers
    set keeper [list {} "lappend literals $literals" ::tcldbg]
    # tclint-disable-next-line command-args
    lappend unturned {*}[apply $keeper]
    lappend literalKeepers $keeper
    return
}

proc ::tcldbg::lookIfAffordable {args} {
    variable allowance
    variable lastLook
    set now [::tcl::clock::microseconds]
    set allowance [expr {min(100000, $allowance + ($now - $lastLook) / 30)}]
    if {$allowance > 0} {
        lookAtLiterals
    }
    set lastLook [::tcl::clock::microseconds]
    incr allowance [expr {$now - $lastLook}]
}

proc ::tcldbg::lookAtLiterals {} {
    variable unturned
    set unturned [lmap literal $unturned {
        if {[string match {value is a list *} [::tcl::unsupported::representation $literal]]} {
            record [string range "$literal " 6 end-1]
            continue
        }
        set literal
    }]
    handOver
}

# For a host that reads scripts with a proc of its own: that gets a copy with the same name to read.
proc ::tcldbg::divertReader {invocation id text} {
    variable originals
    lassign $invocation level word given count
    # Its options are its own, and one of OpenSTA's would print the probes.
    if {$count != 2} {
        return 0
    }
    set copy [file join [privateFolder] $id [file tail $given]]
    file mkdir [file dirname $copy]
    set channel [open $copy w]
    try {
        chan puts -nonewline $channel "[list ::tcldbg::enterCopy $copy $given];$text"
    } finally {
        chan close $channel
    }
    dict set originals $copy [file normalize $given]
    return [divert $level $word [list [resolve $level $word] $copy]]
}

proc ::tcldbg::enterCopy {copy given} {
    if {[info script] eq $copy} {
        info script $given
    }
    return
}
