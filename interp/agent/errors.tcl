# Following errors as they unwind. It costs nothing until there is one.
#
# Tcl writes ::errorInfo for each command that an error passes through, while that command's frame is still
# alive. Whether the error will be handled cannot be known then, so each time we keep what the frame holds.
# A trail is the list of these records for one error.

namespace eval ::tcldbg {
    # What errors are followed for: their `trails`, only the `masks` that hide probes, or `nothing`.
    variable errorInterest trails
    variable trail {}
    variable earlierTrails {}
    variable raisedPattern ""
    # How often an error has gone no further than a certain command.
    variable handledAt
    variable siteCount 0
    # An error that one command has raised hundreds of times is part of the program's normal work. By the end
    # of its errorInfo, its errorCode: the hook does next to nothing for these.
    variable seenAt
    variable frequent
    variable passedOver {}
    variable lastSite ""
    variable lastErrorInfo ""
    variable lastCommandCount 0
    variable echoCommandCount 0
    variable microsecondsOnArrays 0
}

proc ::tcldbg::hookErrorInfo {} {
    variable attached
    variable errorInterest
    # Tcl only writes the variable as the error unwinds if the newest trace on it is not its own.
    foreach {operation callback} {unset ::tcldbg::onErrorInfoUnset write ::tcldbg::onErrorInfo} {
        trace remove variable ::errorInfo $operation $callback
        if {$attached && $errorInterest ne "nothing"} {
            trace add variable ::errorInfo $operation $callback
        }
    }
}

# Tcl puts its own trace back after this callback, so ours has to wait for a later moment.
proc ::tcldbg::onErrorInfoUnset {args} {
    variable busy
    if {!$busy} {
        link knock
    }
}

proc ::tcldbg::stopOnRaised {pattern} {
    variable raisedPattern $pattern
    forgetSites
}

# For a run in which nothing stops: only `source` is still followed, to know the files.
proc ::tcldbg::onlyWatchErrors {} {
    unhook coroutine enter ::tcldbg::onCoroutine
    unhook interp {enter leave} ::tcldbg::onInterp
}

proc ::tcldbg::onErrorInfo {name element operation} {
    variable busy
    variable errorInterest
    if {$busy || $errorInterest eq "masks" && ![mayShowProbes $::errorInfo]} {
        return
    }
    variable frequent
    set raw $::errorInfo
    set site [::tcl::string::range $raw end-60 end]
    if {[::tcl::info::exists frequent($site)] && $frequent($site) eq $::errorCode} {
        if {![::tcl::string::match *tcldbg* $raw]} {
            variable passedOver
            if {[llength [lappend passedOver $raw [::tcl::info::level] [::tcl::info::coroutine]]] > 300} {
                set passedOver [lrange $passedOver end-59 end]
            }
            return
        }
    }
    set busy 1
    variable lastErrorInfo
    variable lastCommandCount
    variable echoCommandCount
    variable errorMasks
    variable commandsBetweenWrites [expr {[::tcl::info::cmdcount] - $lastCommandCount}]
    set errorInfo $raw
    if {[llength $errorMasks]} {
        set errorInfo [maskedError $raw]
    }
    # A handler that asks for the options makes Tcl write the same text again, before any other command runs.
    set isEcho [expr {$commandsBetweenWrites <= $echoCommandCount && $errorInfo eq $lastErrorInfo}]
    if {!$isEcho && [::tcl::string::index $errorInfo end] eq "\""} {
        set errorCode $::errorCode
        set level [expr {[::tcl::info::level] - 1}]
        # An error that has hit the recursion limit leaves no room for this.
        if {[catch {recordError $errorInfo $errorCode [expr {$errorInfo ne $raw}] $level}] && $level < 300} {
            note fault $::errorInfo
        }
        set ::errorCode $errorCode
    }
    set ::errorInfo $errorInfo
    set lastErrorInfo $errorInfo
    set lastCommandCount [::tcl::info::cmdcount]
    set busy 0
    return
}

proc ::tcldbg::recordError {errorInfo errorCode showsProbes level} {
    variable trail
    variable handledAt
    variable lastSite
    variable raisedPattern
    variable seenAt
    variable frequent
    catchUp
    set isNew [expr {![continuesTrail $errorInfo]}]
    if {$isNew && [incr handledAt($lastSite)] == 1 && [incr ::tcldbg::siteCount] > 10000} {
        forgetSites
    }
    set site [::tcl::string::range $errorInfo end-60 end]
    set lastSite $level[::tcl::string::range $errorCode 0 40]$site
    # A copy of a frame that lives on would make its next change to each list or dict copy the whole value.
    set isRoutine [expr {[::tcl::info::exists handledAt($lastSite)] && $handledAt($lastSite) > 100}]
    if {[incr seenAt($lastSite)] > 500 && $raisedPattern eq "" && $level} {
        set frequent($site) $errorCode
    }
    set stops [expr {$isNew && $raisedPattern ne "" && [string match $raisedPattern $errorCode]}]
    set words {}
    if {$level} {
        set words [::tcl::info::level $level]
        if {[lindex $trail end 1] eq "0" && [isHostsReader $level]} {
            set depth [expr {[info frame] - 3}]
            protected reportHostsError $depth $level [lindex $trail end 0] $errorCode
        }
    }
    if {$isRoutine && !$stops && !$showsProbes} {
        lappend trail [list $errorInfo $level [::tcl::info::coroutine] [lrange $words 0 0] "" "" 0]
        return
    }
    set line [errorLine]
    set record [list $errorInfo $level [::tcl::info::coroutine] $words \
        [uplevel #$level [list ::tcl::namespace::current]] [::tcl::info::script] $line]
    if {!$isRoutine && [isProcFrame $level]} {
        lappend record {*}[frameContents $level]
    }
    lappend trail $record
    if {$level == 0} {
        # This may become a background error, and the program may have changed the handler for those.
        protected hookBackgroundErrors
    }
    if {$showsProbes} {
        protected maskOptions $level [protected call optionVariables [describeRecord $record]]
    }
    if {$stops} {
        set depth [expr {[info frame] - 3}]
        set ::errorInfo $errorInfo
        set ::errorCode $errorCode
        if {[protected call raised [describeRecord $record]] eq "1"} {
            halt raised $depth $level [describeRecord $record] $errorCode $errorInfo
        }
    }
    setErrorLine $line
}

# Gives the errors that the hook has passed over their records, which hold no variables.
proc ::tcldbg::catchUp {} {
    variable passedOver
    variable trail
    foreach {errorInfo level coroutine} $passedOver {
        if {$errorInfo ne [lindex $trail end 0] && [string index $errorInfo end] eq "\""} {
            continuesTrail $errorInfo
            lappend trail [list $errorInfo [expr {$level - 1}] $coroutine {} "" "" 0]
        }
    }
    set passedOver {}
}

proc ::tcldbg::forgetSites {} {
    variable siteCount 0
    foreach name {handledAt seenAt frequent} {
        array unset ::tcldbg::$name
    }
}

# Makes `trail` the one that this text belongs to. A `finally` may have had errors of its own meanwhile.
proc ::tcldbg::continuesTrail {errorInfo} {
    variable trail
    variable earlierTrails
    if {[isLongerThan $errorInfo [lindex $trail end 0]]} {
        return 1
    }
    set candidates $earlierTrails
    set earlierTrails [lrange [linsert $earlierTrails 0 $trail] 0 6]
    set trail {}
    if {[::tcl::string::first "\n    invoked from within\n" $errorInfo] >= 0} {
        foreach candidate $candidates {
            if {[isLongerThan $errorInfo [lindex $candidate end 0]]} {
                set trail $candidate
                return 1
            }
        }
    }
    return 0
}

proc ::tcldbg::isLongerThan {text start} {
    return [expr {$start ne "" && $text ne $start && [::tcl::string::first $start $text] == 0}]
}

# The names of a frame's locals, and by name what each variable holds, linked ones too.
proc ::tcldbg::frameContents {level} {
    variable microsecondsOnArrays
    set contents {}
    foreach name [frameVariables $level] {
        upvar #$level $name variable
        if {![llength [trace info variable variable]] && ![::tcl::array::exists variable]} {
            if {[::tcl::info::exists variable]} {
                lappend contents $name [list scalar $variable]
            }
            continue
        }
        set held [peek $level $name]
        if {[lindex $held 0] eq "array"} {
            set started [::tcl::clock::microseconds]
            if {$microsecondsOnArrays > 1000000 && [arraySize $level $name] > 100} {
                set held unkept
            } else {
                set held [list array [peekElements $level $name]]
                incr microsecondsOnArrays [expr {[::tcl::clock::microseconds] - $started}]
            }
        }
        if {[llength $held]} {
            lappend contents $name $held
        }
    }
    return [list [uplevel #$level {::tcl::info::locals}] $contents]
}

# Finds how many commands this hook counts between a write and its echo.
proc ::tcldbg::measureEcho {} {
    variable commandsBetweenWrites
    variable echoCommandCount
    variable trail
    variable busy 0
    catch {error measuring} message options
    set busy 1
    set echoCommandCount $commandsBetweenWrites
    set trail {}
}

::tcldbg::hookErrorInfo
::tcldbg::measureEcho
::tcldbg::subscribe errorVariableUnset ::tcldbg::hookErrorInfo
::tcldbg::subscribe poll ::tcldbg::hookErrorInfo
::tcldbg::subscribe detach ::tcldbg::hookErrorInfo
