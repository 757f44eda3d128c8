# Going on in a host that reads a file with a proc of its own, command by command, as OpenSTA does.
#
# That reader has caught the error, so it and its callers are alive. It is brought to the end of its channel, and
# the rest of the file runs when its frame ends.

# By the last part of a file's name: the command to run in place of what its reader has yet to read.
variable waiting {}
variable channelsAtStop {}

# The level of the reader that the program is stopped in, and its channel.
proc findReader {} {
    for {set level [expr {[info level] - 1}]} {$level > 0} {incr level -1} {
        if {![string match ::tcldbg* [namespaceAt $level]] && [isProcFrame $level]} {
            foreach value [shortValues $level] {
                if {$value in [chan names file*] && [chan tell $value] >= 0} {
                    return [list $level $value]
                }
            }
        }
    }
}

proc shortValues {level} {
    return [lmap name [uplevel #$level ::tcl::info::locals] {
        upvar #$level $name local
        if {[array exists local]} {
            continue
        }
        preview $local 4096
    }]
}

# Among these is the last part of the name of the file that it reads.
proc namesAt {level} {
    return [lmap value [shortValues $level] {lindex [split $value /] end}]
}

proc readerNames {} {
    lassign [findReader] level
    return [expr {$level eq "" ? "" : [namesAt $level]}]
}

# `rests` has a name and a command for the present reader, and then for some of those that wait for it.
proc goOnFromReaders {rests} {
    variable waiting
    variable channelsAtStop [chan names]
    lassign [findReader] level channel
    replaceRest $level $channel [lindex $rests 0 1]
    forgetError $level
    # `uplevel #0` hides the other readers until they read again.
    set waiting [dict merge $waiting [concat {*}[lrange $rests 1 end]]]
    followGets
}

proc replaceRest {level channel command} {
    chan seek $channel 0 end
    if {$command ne ""} {
        upvar #$level [sentinel] local
        trace add variable local unset [list ::tcldbg::fix::runRest $command]
    }
}

proc runRest {command args} {
    set command [lreplace $command 0 0 [namespace origin [lindex $command 0]]]
    uplevel #0 $command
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

proc followGets {} {
    variable waiting
    trace remove execution ::gets enter ::tcldbg::fix::onGets
    if {[dict size $waiting] && [isAttached]} {
        trace add execution ::gets enter ::tcldbg::fix::onGets
    }
}

callback onGets {command operation} {
    variable channelsAtStop
    if {[lindex $command 1] in $channelsAtStop} {
        protected fix::catchReader [expr {[info level] - 1}] [lindex $command 1]
    }
}

proc catchReader {level channel} {
    variable waiting
    if {$level == 0 || [string match ::tcldbg* [namespaceAt $level]]} {
        return
    }
    foreach name [namesAt $level] {
        if {[dict exists $waiting $name]} {
            replaceRest $level $channel [dict get $waiting $name]
            dict unset waiting $name
            followGets
            return
        }
    }
}

subscribe detach ::tcldbg::fix::followGets
