# Which statements have run. Python numbers them, and gives each one of two kinds of probe.
#
# `::tcldbg::record::ran 17` reports at once. In a loop or a proc, where it would take several times as long as the
# statement, the probe is `::tcldbg::llength tcldbg17`, which only turns its argument into a list. All
# compiled code of an interpreter shares one value for each literal, so we can hold that value too, and
# look now and then at what it has become.

variable hasRun
# The literals that are not lists yet, and the compiled code that keeps them shared.
variable unturned {}
variable literalKeepers {}
# Looking takes time. It may take this many microseconds more, and earns a thirtieth of what passes.
variable allowance 100000
variable lastLook 0

proc startCovering {ticks} {
    variable lastLook [::tcl::clock::microseconds]
    if {$ticks} {
        watchIo enter lookIfAffordable
        subscribe tick ::tcldbg::record::lookIfAffordable
        subscribe exit ::tcldbg::record::lookAtLiterals
        subscribe exitMain ::tcldbg::record::lookAtLiterals
    }
}

proc ran {number} {
    variable hasRun
    if {![::tcl::info::exists hasRun($number)]} {
        set hasRun($number) {}
        record $number
    }
    return
}

# `list` would be compiled into one constant.
proc holdLiterals {literals} {
    variable unturned
    variable literalKeepers
    set keeper [list {} "lappend literals $literals" ::tcldbg]
    # tclint-disable-next-line command-args
    lappend unturned {*}[apply $keeper]
    lappend literalKeepers $keeper
    return
}

proc lookIfAffordable {args} {
    variable allowance
    variable lastLook
    set now [::tcl::clock::microseconds]
    set allowance [smaller 100000 [expr {$allowance + ($now - $lastLook) / 30}]]
    if {$allowance > 0} {
        lookAtLiterals
    }
    set lastLook [::tcl::clock::microseconds]
    incr allowance [expr {$now - $lastLook}]
}

proc lookAtLiterals {} {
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
