# Breakpoints and stops of a program that is being recorded. Every statement has a probe already, so none is added.

variable base 0
variable isChanging 0
variable wantsAny 0
variable wantsAll 0

# With `always`, each probe calls us, wanted or not: the statements of a watch's condition must not count.
proc wantStatements {numbers always} {
    variable wantsAny [llength $numbers]
    variable wantsAll $always
    array unset ::tcldbg::wanted
    foreach number $numbers {
        set ::tcldbg::wanted($number) {}
    }
    # The next probe turns the alarm down again. At a stop it must stay up.
    alarmAll
}

# The ticks tell a probe what to do. Below 0: nothing. Above: call us if it is wanted. From 2**60 on: call us.
proc setAlarm {} {
    variable wantsAny
    variable wantsAll
    variable base [outside::alarmAt [expr {$wantsAll ? -(2**61) : $wantsAny ? 0 : 2**62}]]
}

proc alarmAll {} {
    variable base [outside::alarmAt [expr {-(2**61)}]]
}

seesBusy ::tcldbg::journal::at {statement} {
    if {$busy} {
        # What the debugger runs is no part of the program's history.
        incr ::tcldbg::ticks -1
        return
    }
    set busy 1
    if {[::tcl::info::exists ::tcldbg::wanted($statement)] && ![debug::isRepeated $statement]} {
        alarmAll
        debug::reach $statement [expr {[info frame] - 1}] [expr {[::tcl::info::level] - 1}] 0
    }
    setAlarm
    set busy 0
    return
}

# A loop goes on in a new text, where the probe of this statement counts it once more.
subscribe statementRepeats {::tcldbg::incr ::tcldbg::ticks -1}

proc onStop {} {
    alarmAll
    writeLog
    call recordedUpTo [outside::now]
}

# Brackets what the user does to a program that is stopped before a statement. A replay does the same there.
proc beginChange {level script} {
    variable isChanging 1
    addRecord change [list $level $script] ""
}

proc noteValue {level name} {
    set held [variables::peek $level $name]
    if {$held eq "array"} {
        beginChange $level [list ::array set $name [variables::peekElements $level $name]]
    } else {
        beginChange $level [list ::set $name [lindex $held 1]]
    }
    endChange
}

proc endChange {} {
    variable isChanging 0
    writeLog
}

# A number that changes when a variable of a running frame or of a namespace does.
proc fingerprint {level} {
    set places {}
    for {set each 1} {$each <= $level} {incr each} {
        lappend places $each [variables::frameVariables $each]
    }
    foreach namespace [allNamespaces] {
        lappend places 0 [without [info vars [string trimright $namespace :]::*] {::errorInfo ::errorCode ::env}]
    }
    set sum 0
    foreach {each names} $places {
        foreach name $names {
            set held [variables::peek $each $name]
            if {$held eq "array"} {
                set held [variables::peekElements $each $name]
            }
            set sum [[realOf ::zlib] crc32 [::tcl::encoding::convertto utf-8 "$name $held"] $sum]
        }
    }
    return $sum
}
