# Breakpoints and stops of a program that is being recorded. Every statement has a probe already, so none is added.

variable wanted
variable looksAtAll 0
variable base 0
variable isChanging 0

# With `always`, each probe calls us though no statement is wanted, for a condition's statements must not count.
proc wantStatements {numbers always} {
    variable wanted
    variable looksAtAll [expr {$always || [llength $numbers]}]
    array unset wanted
    foreach number $numbers {
        set wanted($number) {}
    }
    # Only a probe turns them off again: at a stop they must stay on.
    if {$looksAtAll} {
        setAlarm
    }
}

proc setAlarm {} {
    variable looksAtAll
    variable base [outside::alarmAt [choose $looksAtAll 0 [expr {2**62}]]]
}

seesBusy ::tcldbg::journal::at {statement} {
    variable wanted
    if {$busy} {
        # What the debugger runs is no part of the program's history.
        incr ::tcldbg::ticks -1
    } elseif {[::tcl::info::exists wanted($statement)]} {
        set busy 1
        debug::reach $statement [expr {[info frame] - 1}] [expr {[::tcl::info::level] - 1}] 0
        set busy 0
    } elseif {!$::tcldbg::journal::looksAtAll} {
        set busy 1
        setAlarm
        set busy 0
    }
    return
}

proc onStop {} {
    variable base [outside::alarmAt 0]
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
