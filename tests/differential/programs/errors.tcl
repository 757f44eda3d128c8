# What handlers see of an error.
proc fail {how} {
    set detail "failing \
        $how"
    switch $how {
        plain {error $detail}
        coded {throw {MY CODE} $detail}
        returned {return -code error -errorcode {RETURNED} $detail}
        given {error $detail "given info" GIVEN}
        default {
            expr {1 / 0}
        }
    }
}
proc each {name items body} {
    upvar 1 $name item
    foreach item $items {
        uplevel 1 $body
    }
}
proc report {message options} {
    puts "$message | [dict get $options -errorcode] | $::errorCode"
    foreach text [list [dict get $options -errorinfo] [dict get $options -errorline] $::errorInfo] {
        puts "TRACE [string map {\n \\n} $text]"
    }
}
foreach how {plain coded returned given other} {
    catch {
        foreach once {1} {
            set unused "a line that is long enough to push the rest of this command past the quoted part"
            set unused "of errorInfo, which is cut after one hundred and fifty bytes"
            fail $how
        }
    } message options
    report $message $options
}
proc nested {} {
    try {
        each how plain {fail $how}
    } on error {message options} {
        report $message $options
    } finally {
        puts finally
    }
    try {
        namespace eval ::ns {
            apply {{} {
                fail coded
            }}
        }
    } trap {MY} {message options} {
        report $message $options
    }
}
nested
set failInSourced 1
catch {source [file join [file dirname [info script]] sourced.inc]} message options
report $message $options
if {1} {
    puts [list [fail plain]]
}
