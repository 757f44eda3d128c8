# The socket, and the means to enter a busy program. Runs in the link's interpreter (see boot.tcl).

namespace eval ::tcldbg::link {
    variable socket ""
    variable inPlace 0
    variable launched 1
    variable process [pid]
    # The port and the greeting for a process that is about to be forked, if it is to be followed.
    variable forksAddress {}
    variable isPollRequested 0
    # The handler of a signal that came during a stop runs as soon as we wake, and must leave the socket alone.
    variable isInMidMessage 0
    # How many cancellable evaluations are under way, and for how many ticks one has ignored its cancellation.
    variable cancellables 0
    variable cancelledTicks -1
    variable period 0
    # Tcl looks at the clock after this many commands. With a prime, that is not always the same one of a loop.
    variable granularity 19
    variable entersAlways 0
    variable trigger ""
    variable triggers 0
    variable lenient [expr {[package vsatisfies [info tclversion] 9-] ? {-profile tcl8} : {}}]
}

proc ::tcldbg::link::open {channel hostedInPlace wasLaunched} {
    variable socket $channel
    variable inPlace $hostedInPlace
    variable launched $wasLaunched
    chan configure $socket -translation binary -buffering full -buffersize 1000000
    if {$inPlace} {
        listen
        interp bgerror {} ::tcldbg::link::listen
        return
    }
    # A standard channel only closes when its last interpreter lets go, and that must be the program.
    foreach name [program eval {chan names std*}] {
        chan close $name
    }
}

# A cancellation of the host's script fails our next one too, and Tcl drops a handler that has failed.
proc ::tcldbg::link::listen {args} {
    variable socket
    if {$socket ne ""} {
        chan event $socket readable ::tcldbg::link::onReadable
    }
}

proc ::tcldbg::link::announce {} {
    program eval ::tcldbg::announce
}

# What an agent may ask of the link. `from` is fixed by the alias, so no interpreter can speak for another.
proc ::tcldbg::link::dispatch {from action args} {
    variable isPollRequested
    switch -- $action {
        exchange {
            return [exchange $from [lindex $args 0]]
        }
        post {
            send [list $from note {*}[lindex $args 0]]
        }
        cancellable {
            return [cancellable $from [lindex $args 0]]
        }
        requestPoll {
            set isPollRequested 1
        }
        takePollRequest {
            drain
            set wasRequested $isPollRequested
            set isPollRequested 0
            return $wasRequested
        }
        default {
            if {$from ne ""} {
                error "bad action \"$action\""
            }
            # The main interpreter may also speak for its children, through `dispatch`.
            return [$action {*}$args]
        }
    }
    return
}

proc ::tcldbg::link::setForksAddress {address} {
    variable forksAddress $address
}

proc ::tcldbg::link::isConnected {} {
    variable socket
    leaveIfForked
    return [expr {$socket ne ""}]
}

proc ::tcldbg::link::reconnect {port greeting} {
    variable socket
    variable inPlace
    variable forksAddress {}
    set inherited $socket
    set socket [socket 127.0.0.1 $port]
    chan close $inherited
    chan configure $socket -translation binary -buffering full -buffersize 1000000
    chan puts $socket "$greeting [info patchlevel]"
    chan flush $socket
    # Python reads the greeting by itself, so nothing may follow it until this answer has come.
    chan read $socket [chan gets $socket]
    if {$inPlace} {
        listen
    }
}

# A forked process has a copy of the socket, and would take its parent's answers. It gets one of its own, or else
# runs on alone.
proc ::tcldbg::link::leaveIfForked {} {
    variable process
    variable forksAddress
    if {[pid] != $process} {
        set process [pid]
        if {[llength $forksAddress] && ![catch {reconnect {*}$forksAddress}]} {
            return
        }
        runAlone
    }
}

proc ::tcldbg::link::runAlone {} {
    variable inPlace
    variable launched 0
    variable period 0
    if {!$inPlace} {
        interp limit program time -seconds {} -milliseconds {}
    }
    return [lost]
}

proc ::tcldbg::link::send {message} {
    variable socket
    variable lenient
    leaveIfForked
    set bytes [encoding convertto {*}$lenient utf-8 $message]
    catch {
        chan puts -nonewline $socket "[string length $bytes]\n$bytes"
        chan flush $socket
    }
}

proc ::tcldbg::link::readMessage {length} {
    variable socket
    variable lenient
    if {[string is digit -strict $length] && ![catch {chan read $socket $length} bytes]} {
        if {$bytes eq "leave"} {
            return [runAlone]
        } elseif {[string length $bytes] == $length} {
            return [encoding convertfrom {*}$lenient utf-8 $bytes]
        }
    }
    return [lost]
}

# The debugger is gone. A program that it launched goes with it; one that it attached to runs on.
proc ::tcldbg::link::lost {} {
    variable socket
    variable launched
    variable isPollRequested 1
    if {$launched} {
        exitProcess 1
    }
    catch {chan close $socket}
    set socket ""
    return gone
}

# A new interpreter has the real `exit`, which tkinter deletes and Expect and programs replace.
proc ::tcldbg::link::exitProcess {code} {
    [interp create] eval [list exit $code]
}

proc ::tcldbg::link::exchange {from message} {
    variable socket
    variable isPollRequested
    variable isInMidMessage
    if {$isInMidMessage} {
        return {return {}}
    }
    send [list $from {*}$message]
    while {$socket ne ""} {
        set isInMidMessage 1
        if {[catch {chan gets $socket} length]} {
            set length ""
        }
        set answer [readMessage $length]
        set isInMidMessage 0
        switch -- [lindex $answer 0] {
            poll {
                set isPollRequested 1
                if {$::tcldbg::link::inPlace} {
                    # The socket will not be readable for it again, and an idle host would never look.
                    after cancel ::tcldbg::link::onReadable
                    after 2 ::tcldbg::link::onReadable
                }
            }
            cancel {}
            within {
                lassign $answer - path command
                if {[catch {inProgram $path [list ::tcldbg::visit $command]} outcome options]} {
                    set outcome [list 1 $outcome $options]
                }
                send [list $from done {*}$outcome]
            }
            default {
                # A host's ticker watches the socket, and cannot see what has been read ahead.
                if {$::tcldbg::link::inPlace && $socket ne "" && [chan pending input $socket] > 0} {
                    drain
                }
                return $answer
            }
        }
    }
    return gone
}

# Replaced by an alias when the program runs in place.
proc ::tcldbg::link::inProgram {path script} {
    interp eval [list program {*}$path] $script
}

# Takes in what the debugger sent while the program ran.
proc ::tcldbg::link::drain {} {
    variable socket
    variable isPollRequested
    variable cancellables
    variable cancelledTicks
    leaveIfForked
    while {$socket ne "" && !$::tcldbg::link::isInMidMessage} {
        chan configure $socket -blocking 0
        set broken [catch {chan gets $socket length} count]
        chan configure $socket -blocking 1
        if {$broken || [chan eof $socket]} {
            lost
        } elseif {$count < 0} {
            return
        } elseif {[readMessage $length] ne "cancel"} {
            set isPollRequested 1
        } elseif {$cancellables && $cancelledTicks < 0} {
            set cancelledTicks 0
        }
    }
}

proc ::tcldbg::link::onReadable {} {
    variable isPollRequested
    drain
    if {$isPollRequested} {
        # This fails while an evaluation is being interrupted.
        catch {inProgram {} ::tcldbg::onInterruption}
    }
}

# Evaluates through this interpreter, because a limit's error cannot be caught in the program's own.
proc ::tcldbg::link::cancellable {path script} {
    variable cancellables
    variable cancelledTicks
    variable inPlace
    incr cancellables
    set failed [catch {inProgram $path $script} result]
    incr cancellables -1
    if {$cancelledTicks >= 0 && [canTick]} {
        set cancelledTicks -1
        if {$inPlace} {
            ticker off
        } else {
            schedule
            # Uses up a cancellation that came too late for the script.
            catch {program eval ::tcldbg::isAttached}
        }
        return {1 interrupted {-errorcode {TCL CANCEL}}}
    }
    if {$failed} {
        return [list 1 $result {}]
    }
    return $result
}

# Returns what went wrong, if anything. The library defines `ticker` and `addErrorFilter` here.
proc ::tcldbg::link::loadLibrary {path} {
    if {[catch {load $path Tcldbg} problem]} {
        return $problem
    }
    if {$::tcldbg::link::inPlace} {
        foreach name {isPollRequested cancelledTicks} {
            trace add variable ::tcldbg::link::$name write {apply {args ::tcldbg::link::schedule}}
        }
    }
    return
}

proc ::tcldbg::link::canTick {} {
    variable inPlace
    return [expr {!$inPlace || [namespace which ticker] ne ""}]
}

# Looks at the socket every `milliseconds`. With `always`, enters the program each time, asked to or not.
proc ::tcldbg::link::startTicking {milliseconds {always 0}} {
    variable period $milliseconds
    variable entersAlways $always
    return [expr {[canTick] && ![catch schedule]}]
}

proc ::tcldbg::link::schedule {} {
    variable period
    variable granularity
    variable isPollRequested
    variable inPlace
    if {$period && $inPlace} {
        scheduleInHost
    } elseif {$period} {
        set due [expr {[clock milliseconds] + ($isPollRequested ? 2 : $period)}]
        # Tcl never re-enters a running handler, so each tick installs a new one.
        interp limit program time -command ::tcldbg::link::tick -granularity $granularity \
            -seconds [expr {$due / 1000}] -milliseconds [expr {$due % 1000}]
    }
}

proc ::tcldbg::link::tick {} {
    variable isPollRequested
    variable entersAlways
    variable cancelledTicks
    variable trigger
    if {$cancelledTicks < 0} {
        # First of all, since a signal's handler that runs meanwhile would fail on the program's expired limit.
        schedule
    }
    drain
    if {$cancelledTicks >= 0} {
        # A script can catch a cancellation. If it does, or in Tcl 8.5, which has none, the limit is left to expire.
        if {[incr cancelledTicks] < 10 && [info tclversion] ne "8.5"} {
            schedule
            interp cancel program
        }
        return
    }
    if {$isPollRequested} {
        schedule
    }
    if {($isPollRequested || $entersAlways) && $trigger ne ""} {
        # Evaluating in the program from here would overwrite its result in flight. Deleting a command
        # runs its delete trace, around which Tcl saves and restores that state.
        set spent $trigger
        set trigger ""
        interp alias program $spent {}
        schedule
    }
}

# A host is ticked only while there is something to do, since an interpreter that it creates during a tick inherits
# the limit. Tcl checks that after commands, so in the event loop one has to be run.
proc ::tcldbg::link::scheduleInHost {} {
    variable period
    variable socket
    variable isPollRequested
    variable entersAlways
    variable cancelledTicks
    ticker every $period [expr {$entersAlways || $isPollRequested || $cancelledTicks >= 0}] $socket
    after cancel ::tcldbg::link::tickInEventLoop
    if {$entersAlways || $cancelledTicks >= 0} {
        after $period ::tcldbg::link::tickInEventLoop
    }
}

proc ::tcldbg::link::tickInEventLoop {} {
    schedule
    ticker on
    catch {inProgram {} ::tcldbg::list}
}

# The library's ticker asks what to do with the host: 0 to leave it alone, 1 to enter it, 2 to interrupt it.
proc ::tcldbg::link::tickInHost {} {
    variable isPollRequested
    variable entersAlways
    variable cancelledTicks
    drain
    return [expr {$cancelledTicks >= 0 ? 2 : $isPollRequested || $entersAlways}]
}

proc ::tcldbg::link::newTrigger {} {
    variable triggers
    return [interp alias program ::tcldbg::trigger[incr triggers] {} list]
}

proc ::tcldbg::link::useTrigger {name} {
    variable trigger $name
}
