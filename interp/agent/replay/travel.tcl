# Running on to a moment, and noting on the way where a search matches. Search in protocol.py says what one is.

variable until 0
variable due 0
variable base 0
# The moments at which the user changed the program.
variable changes {}
variable isSearching 0
variable stopsAtFirst 0
variable wanted
variable unwanted
variable wantsOthers 0
variable hits {}
variable ignoredUpTo 0
# The moments at which the running calls of `package` and the auto-loader began, and those that a step may stop in.
variable loads {}
variable shownLoads *

proc travel {moment changeMoments search} {
    variable until $moment
    variable changes $changeMoments
    variable isSearching [llength $search]
    variable stopsAtFirst
    variable wantsOthers 0
    variable wanted
    variable unwanted
    array unset wanted
    array unset unwanted
    if {$isSearching} {
        lassign $search stopsAtFirst tests wantsOthers others ::tcldbg::replay::ignoredUpTo
        array set wanted $tests
        foreach statement $others {
            set unwanted($statement) {}
        }
    }
    setAlarm
}

proc setAlarm {} {
    variable until
    variable changes
    variable isSearching
    set now [outside::now]
    variable due $until
    foreach moment $changes {
        if {$moment > $now && $moment < $due} {
            set due $moment
        }
    }
    variable base [outside::alarmAt [choose $isSearching 0 $due]]
}

seesBusy ::tcldbg::replay::at {statement} {
    variable wanted
    variable wantsOthers
    variable due
    variable base
    if {$busy} {
        incr ::tcldbg::ticks -1
    } elseif {$wantsOthers || [::tcl::info::exists wanted($statement)] || $::tcldbg::ticks + $base >= $due} {
        set busy 1
        visit $statement [expr {[info frame] - 1}] [expr {[::tcl::info::level] - 1}]
        set busy 0
    }
    return
}

proc visit {statement depth level} {
    variable wanted
    variable unwanted
    variable wantsOthers
    variable until
    variable changes
    set now [outside::now]
    if {[::tcl::info::exists wanted($statement)]} {
        foreach test $wanted($statement) {
            applyTest $now $statement $level {*}$test
        }
    } elseif {$wantsOthers && ![::tcl::info::exists unwanted($statement)] && ![isInHiddenLoad]} {
        noteHit [list $now $statement $level [::tcl::info::coroutine] 0 {{} {} {} {}} ""]
    }
    if {$now >= $until} {
        # Python may set a new goal, or make a copy of this process, before it returns.
        protected replay::arrive $now $statement $depth $level
    }
    if {$now in $changes} {
        protected replay::applyChanges $now
    }
}

proc followLoads {} {
    foreach name {::package ::auto_load} {
        setTrace 1 $name enter ::tcldbg::replay::onLoadStarts
        setTrace 1 $name leave ::tcldbg::replay::onLoadEnds
    }
}

callback onLoadStarts {args} {
    variable loads
    lappend loads [outside::now]
}

callback onLoadEnds {args} {
    variable loads
    set loads [lrange $loads 0 end-1]
}

proc runningLoads {} {
    variable loads
    return $loads
}

proc showOnlyLoads {moments} {
    variable shownLoads $moments
}

proc isInHiddenLoad {} {
    variable loads
    variable shownLoads
    return [expr {[llength $loads] && $shownLoads ne "*" && [lindex $loads end] ni $shownLoads}]
}

proc arrive {now statement depth level} {
    variable base [outside::alarmAt 0]
    call arrived $now $statement $depth $level
    setAlarm
}

# A MomentTest of protocol.py.
proc applyTest {now statement level atLevel coroutine watch breakpoint} {
    if {$atLevel >= 0 && ($atLevel != $level || $level && $coroutine ne [::tcl::info::coroutine])} {
        return
    }
    if {$watch} {
        watchInFrame $watch $level
    } elseif {![llength $breakpoint]} {
        noteHit [list $now $statement $level [::tcl::info::coroutine] 0 {{} {} {} {}} ""]
    } elseif {[llength [set outcome [checkBreakpoint $statement $level $breakpoint]]]} {
        noteHit [list $now $statement $level [::tcl::info::coroutine] [lindex $outcome 0] {{} {} {} {}} \
            [lindex $outcome 1]]
    }
}

# A condition that reaches outside must fail, and not get the empty answers that the agent does.
proc checkBreakpoint {statement level breakpoint} {
    variable isEvaluating 1
    set outcome [debug::checkBreakpoint $statement $level 0 {*}$breakpoint]
    set isEvaluating 0
    return $outcome
}

# Once for each frame: a mark on its sentinel ends with it.
proc watchInFrame {id level} {
    set mark [list unset [list ::tcldbg::list $id]]
    if {$mark ni [uplevel #$level [list ::tcldbg::trace info variable [sentinel]]]} {
        variables::watchLocal $id $level
        uplevel #$level [list ::tcldbg::trace add variable [sentinel] {*}$mark]
    }
}

proc onAccess {access depth level} {
    dict with access {}
    if {$stops && !$causedByAgent} {
        set change [list $operation $accessed {*}[lmap values [list $old $new] {lmap each $values {preview $each}}]]
        noteHit [list [outside::now] 0 $level [::tcl::info::coroutine] $id $change $problem]
    }
}

# A backward search needs only the last.
proc noteHit {hit} {
    variable hits
    variable stopsAtFirst
    variable ignoredUpTo
    if {[lindex $hit 0] + ![lindex $hit 1] <= $ignoredUpTo} {
        return
    }
    if {[llength [lappend hits $hit]] > 200 && !$stopsAtFirst} {
        set hits [lrange $hits end-99 end]
    }
    if {$stopsAtFirst} {
        variable until [outside::now]
        variable due $until
    }
}

proc takeHits {} {
    variable hits
    return $hits
}

proc hasHits {} {
    variable hits
    return [expr {[llength $hits] > 0}]
}

# What the user did to the live program while it was stopped here.
proc applyChanges {now} {
    variable position
    variable isChanging 1
    variable base [outside::alarmAt 0]
    while {[lrange [set record [nextRecord]] 0 1] eq [list $now change]} {
        incr position 5
        lassign [lindex $record 2] level script
        catch {uplevel #$level $script}
    }
    set isChanging 0
    setAlarm
}
