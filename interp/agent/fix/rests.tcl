# Running what is left of each frame that an error has ended.
#
# The rest of a frame is a shadow with only the statements that have yet to run. In it a stand-in takes the place of
# the call that failed, and runs the rest of the next frame in. So the stack is built again as it was.

# By number: the command that each stand-in runs.
variable standIns {}
# By number: the namespace, the locals and the link commands of a proc's frame.
variable keptFrames {}
# By number: how many rounds a `foreach` has yet to pass over.
variable roundsToSkip
variable lastLoop 0

proc leadsTo {given} {
    return [file normalize $given]
}

proc addStandIn {command} {
    variable standIns
    return [expr {[llength [lappend standIns $command]] - 1}]
}

# `statement` is for Python, which reads it off the stack.
proc inPlaceOf {statement number} {
    variable standIns
    tailcall {*}[lindex $standIns $number]
}

# A command that runs `command` at a level, in a namespace, or as the body of a proc that `keepFrame` has seen.
proc inFrame {kind detail command} {
    variable keptFrames
    switch -- $kind {
        level {
            return [list ::tcldbg::uplevel #$detail $command]
        }
        namespace {
            return [list ::tcl::namespace::eval $detail $command]
        }
    }
    # A lambda would leave nothing behind, but `info frame` is not safe inside one.
    lassign $detail number name
    set name [string trimright [lindex $keptFrames $number 0] :]::$name
    while {[namespace which $name] ne ""} {
        append name " "
    }
    proc $name {} $command
    return [list $name]
}

# Evaluated in a frame. `links` are the `global` and `variable` commands that it has run.
proc keepFrame {locals links} {
    variable keptFrames
    set contents {}
    foreach name $locals {
        upvar 1 $name local
        if {[array exists local]} {
            lappend contents [list ::tcldbg::array set $name [array get local]]
        } else {
            lappend contents [list ::tcldbg::set $name $local]
        }
    }
    lappend keptFrames [list [uplevel 1 ::tcl::namespace::current] [concat $links $contents]]
    return [expr {[llength $keptFrames] - 1}]
}

callback fillFrame {number} {
    variable keptFrames
    foreach command [lindex $keptFrames $number 1] {
        uplevel 1 $command
    }
}

# A command that runs the rest of a round, and then the loop unless that was left with `break`.
proc inLoop {round rounds} {
    return [list ::tcldbg::while 1 "[list ::tcldbg::try $round on continue {} {}];$rounds;::tcldbg::break"]
}

# Evaluated in a frame with the words of its `foreach`. Returns a number for `skipRound`, or fails unless the
# variables tell which round it is in.
proc findRound {args} {
    variable roundsToSkip
    variable lastLoop
    set rounds 0
    foreach {names values} $args {
        set rounds [expr {max($rounds, ([llength $values] + [llength $names] - 1) / [llength $names])}]
    }
    set fitting {}
    for {set round 0} {$round < $rounds} {incr round} {
        set fits 1
        foreach {names values} $args {
            set index [expr {$round * [llength $names]}]
            foreach name $names {
                upvar 1 $name value
                set fits [expr {$fits && [string equal $value [lindex $values $index]]}]
                incr index
            }
        }
        if {$fits} {
            lappend fitting $round
        }
    }
    if {[llength $fitting] != 1} {
        error "[llength $fitting] rounds fit"
    }
    set roundsToSkip([incr lastLoop]) [expr {$fitting + 1}]
    return $lastLoop
}

# A probe at the start of a loop's body calls this.
proc skipRound {loop} {
    variable roundsToSkip
    if {[incr roundsToSkip($loop) -1] >= 0} {
        return -code continue
    }
}

proc isPastMain {} {
    return [isConcluding]
}

proc goOnFromMain {command} {
    resumeMain $command
}
