# Recording each command. The step trace is on only while a frame that is shown runs, where that can be done.

namespace eval ::tcldbg {
    # By coroutine and level, the frames whose commands are shown: whether the step trace was on before each.
    variable shownFrames
    variable shownInCoroutines 0
    # By path: whether the commands outside any proc are shown while that file is sourced.
    variable shownScripts
    variable showsAllMethods 1
}

proc ::tcldbg::traceCommands {fromTheStart allMethods} {
    variable onEnterStep commandStarts
    variable onLeaveStep commandEnds
    variable showsAllMethods $allMethods
    variable stepsWanted $fromTheStart
    findOperators
}

# One of a site's extras. While a coroutine is suspended in a shown frame, any command may resume it.
proc ::tcldbg::showCommands {moment level} {
    variable shownFrames
    variable shownInCoroutines
    variable stepping
    variable stepsWanted
    set coroutine [info coroutine]
    set key $coroutine,$level
    if {$moment eq "start"} {
        if {$coroutine ne "" && ![info exists shownFrames($key)]} {
            incr shownInCoroutines
        }
        set shownFrames($key) [expr {$stepping && $stepsWanted}]
        set stepsWanted 1
        stepOn
    } elseif {[info exists shownFrames($key)]} {
        if {$coroutine ne ""} {
            incr shownInCoroutines -1
        }
        if {!$shownFrames($key) && !$shownInCoroutines} {
            stepOff
        }
        unset shownFrames($key)
    }
}

# Called as a coroutine is renamed or ends.
proc ::tcldbg::moveShownFrames {old new} {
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

proc ::tcldbg::isShown {level} {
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

proc ::tcldbg::commandStarts {command depth level} {
    variable valueLength
    variable shownInCoroutines
    if {![isShown $level]} {
        return
    }
    set frames [frames $depth $level 1]
    if {[isOurFrame [lindex $frames 0]] && [lindex $frames 0 5] ne $level} {
        return
    }
    set line 1
    foreach frame $frames {
        incr line [expr {[lindex $frame 1] - 1}]
    }
    set words [lmap word [lrange $command 0 19] {preview $word $valueLength}]
    if {[llength $command] > 20} {
        lappend words \u2026
    }
    set place [list [originalPath [lindex $frames end 2]] $line [string range [lindex $frames 0 3] 0 59]]
    recordNow command $depth {*}$place [llength $words] {*}$words
    if {!$shownInCoroutines && [info coroutine] eq "" && [runsUnseen $level [lindex $command 0]]} {
        skipCommand $command $level
    }
}

# Whether a word calls code that is not shown, and that will not run ours through `uplevel`.
proc ::tcldbg::runsUnseen {level word} {
    variable showsAllMethods
    set command [resolve $level $word]
    if {$command eq ""} {
        return 0
    }
    if {[isProc $command]} {
        return [expr {![isWrapped [real::proc $command]] && ![usesUplevel $level $word]}]
    }
    return [expr {!$showsAllMethods && [info object isa object $command]}]
}

proc ::tcldbg::commandEnds {command depth level code result} {
    variable valueLength
    if {[isShown $level]} {
        recordNow result $depth $code [preview $result $valueLength]
    }
}

::tcldbg::subscribe coroutineRenamed ::tcldbg::moveShownFrames
