# Recording each command. The step trace is on only while a frame that is shown runs, where that can be done.

# By coroutine and level, the frames whose commands are shown: whether the step trace was on before each.
variable shownFrames
variable shownInCoroutines 0
# By path: whether the commands outside any proc are shown while that file is sourced.
variable shownScripts
variable showsAllMethods 1
# The file and line that Python has found for a command, by its frames.
variable places

proc traceCommands {fromTheStart allMethods} {
    variable showsAllMethods $allMethods
    steps::listen ::tcldbg::record::commandStarts ::tcldbg::record::commandEnds
    steps::want $fromTheStart
    steps::findOperators
}

# While a coroutine is suspended in a shown frame, any command may resume it.
proc showCommands {moment level} {
    variable shownFrames
    variable shownInCoroutines
    set coroutine [info coroutine]
    set key $coroutine,$level
    if {$moment eq "start"} {
        if {$coroutine ne "" && ![info exists shownFrames($key)]} {
            incr shownInCoroutines
        }
        set shownFrames($key) [steps::isReporting]
        steps::want 1
        steps::switchOn
    } elseif {[info exists shownFrames($key)]} {
        if {$coroutine ne ""} {
            incr shownInCoroutines -1
        }
        if {!$shownFrames($key) && !$shownInCoroutines} {
            steps::switchOff
        }
        unset shownFrames($key)
    }
}

# Called as a coroutine is renamed or ends.
proc moveShownFrames {old new} {
    variable shownFrames
    variable shownInCoroutines
    for {set level 1} {$level < 1000 && $shownInCoroutines} {incr level} {
        if {[info exists shownFrames($old,$level)]} {
            if {$new eq ""} {
                incr shownInCoroutines -1
            } else {
                set shownFrames($new,$level) $shownFrames($old,$level)
            }
            unset shownFrames($old,$level)
        }
    }
}

proc isShown {level} {
    variable shownFrames
    variable shownScripts
    # The body of `namespace eval` or of a class belongs to the frame around it.
    while {$level && ![isProcFrame $level]} {
        incr level -1
    }
    if {$level} {
        return [info exists shownFrames([info coroutine],$level)]
    }
    set script [info script]
    if {![info exists shownScripts($script)]} {
        set shownScripts($script) [protected call showsScript [file normalize $script]]
    }
    return [expr {$shownScripts($script) eq "1"}]
}

proc commandStarts {command depth level} {
    variable valueLength
    variable shownInCoroutines
    variable places
    if {![isShown $level]} {
        return
    }
    set frames [stack::frames $depth $level 1]
    if {[stack::isOurFrame [lindex $frames 0]] && [lindex $frames 0 5] ne $level} {
        return
    }
    set key [lmap frame $frames {lrange $frame 0 4}]
    if {![info exists places($key)]} {
        if {[array size places] > 100000} {
            array unset places
        }
        set places($key) [protected call placeOfCommand $frames $depth $level]
    }
    lassign $places($key) file line
    set words [lmap word [lrange $command 0 19] {preview $word $valueLength}]
    if {[llength $command] > 20} {
        lappend words \u2026
    }
    recordNow command $depth $file $line [string range [lindex $frames 0 3] 0 59] [llength $words] {*}$words
    if {!$shownInCoroutines && [info coroutine] eq "" && [runsUnseen $level [lindex $command 0]]} {
        steps::skipCommand $command $level
    }
}

# Whether a word calls code that is not shown, and that will not run ours through `uplevel`.
proc runsUnseen {level word} {
    variable showsAllMethods
    set command [resolve $level $word]
    if {$command eq ""} {
        return 0
    }
    if {[isProc $command]} {
        return [expr {![isWrapped [rewrite::procBody $command]] && ![rewrite::usesUplevel $level $word]}]
    }
    return [expr {!$showsAllMethods && [info object isa object $command]}]
}

proc commandEnds {command depth level code result} {
    variable valueLength
    if {[isShown $level]} {
        recordNow result $depth $code [preview $result $valueLength]
    }
}

subscribe coroutineRenamed ::tcldbg::record::moveShownFrames
