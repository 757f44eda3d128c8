# Going on in a host that reads a file with a proc of its own, command by command, as OpenSTA does.
#
# That reader has caught the error, so it and its callers are alive. It gets a new channel on the edited file, at the
# place to go on from.

# By the last part of a file's name: where a reader that is waiting for the present one is to go on.
variable waiting {}
variable channelsAtStop {}

# The level of the reader that the program is stopped in, and its channel.
proc findReader {} {
    for {set level [expr {[info level] - 1}]} {$level > 0} {incr level -1} {
        if {![string match ::tcldbg* [namespaceAt $level]] && [isProcFrame $level]} {
            foreach value [dict values [shortLocals $level]] {
                if {$value in [chan names file*] && [chan tell $value] >= 0} {
                    return [list $level $value]
                }
            }
        }
    }
}

proc shortLocals {level} {
    set locals {}
    foreach name [uplevel #$level ::tcl::info::locals] {
        upvar #$level $name local
        if {![array exists local]} {
            lappend locals $name [preview $local 4096]
        }
    }
    return $locals
}

# Among these is the last part of the name of the file that it reads.
proc namesAt {level} {
    return [lmap value [dict values [shortLocals $level]] {lindex [split $value /] end}]
}

proc readerNames {} {
    lassign [findReader] level
    return [expr {$level eq "" ? "" : [namesAt $level]}]
}

# The first of the `places` is for the present reader.
proc goOnFromReaders {places} {
    variable waiting
    variable channelsAtStop
    lassign [findReader] level channel
    set channelsAtStop [without [chan names] [list $channel]]
    # It has yet to count the line that failed.
    reopen $level $channel [lindex $places 0] -1
    forgetError $level
    foreach place [lrange $places 1 end] {
        dict set waiting [lindex $place 0] $place
    }
    followReads
}

# Returns the channel that the reader has from now on.
proc reopen {level old place lineOffset} {
    lassign $place - path line column
    # The debugger follows the files that the program opens, to know which statement it is at.
    asProgram {catch {open $path} new}
    if {$new ni [chan names]} {
        return $old
    }
    foreach option {-encoding -eofchar} {
        chan configure $new $option [chan configure $old $option]
    }
    for {set passed 1} {$passed < $line} {incr passed} {
        chan gets $new
    }
    chan read $new [expr {$column - 1}]
    foreach name [uplevel #$level ::tcl::info::vars] {
        upvar #$level $name variable
        if {[array exists variable] || ![info exists variable]} {
            continue
        }
        if {[preview $variable 100] eq $old} {
            set variable $new
        } elseif {[string match -nocase *?line* $name] && [string is digit -strict [preview $variable 100]]} {
            # The count that the host names in its messages.
            set variable [expr {$line + $lineOffset}]
        }
    }
    chan close $old
    return $new
}

# The reader would report the error, and may give up or pass it on. It does neither if there is no message.
proc forgetError {level} {
    set reader [resolve $level [lindex [info level $level] 0]]
    if {$reader ne "" && [regexp {catch\s+\{uplevel[^\n]*?\}\s+(\w+)\]} [rewrite::procBody $reader] -> name]} {
        upvar #$level $name message
        trace add variable message write ::tcldbg::fix::onMessage
    }
}

proc onMessage {name args} {
    upvar 1 $name message
    trace remove variable message write ::tcldbg::fix::onMessage
    set message ""
}

# `uplevel #0` hides the frames of the other readers until they read again.
proc followReads {} {
    variable waiting
    foreach command {::eof ::gets} {
        setTrace [expr {[dict size $waiting] && [isAttached]}] $command enter ::tcldbg::fix::onRead
    }
}

callback onRead {command operation} {
    variable channelsAtStop
    if {[lindex $command 1] in $channelsAtStop} {
        protected fix::catchReader [expr {[info level] - 1}] $command
    }
}

proc catchReader {level command} {
    variable waiting
    foreach name [expr {$level ? [namesAt $level] : {}}] {
        if {[dict exists $waiting $name]} {
            set channel [reopen $level [lindex $command 1] [dict get $waiting $name] 0]
            dict unset waiting $name
            followReads
            divert $level $command [list $channel {*}[lrange $command 2 end]]
            return
        }
    }
}

subscribe detach ::tcldbg::fix::followReads
