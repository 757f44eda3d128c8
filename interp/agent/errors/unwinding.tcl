# Following errors as they unwind. It costs nothing until there is one.
#
# Tcl writes ::errorInfo for each command that an error passes through, while that command's frame is still
# alive. Whether the error will be handled cannot be known then, so each time we keep what the frame holds.
# An unwinding is the list of these records for one error.

variable hidesOnly 0
variable outlastsDetach 0
variable unwinding {}
variable earlierUnwindings {}
variable raisedPattern ""
# How often an error has gone no further than a certain command.
variable handledAt
variable sourceCount 0
# An error that one command has raised hundreds of times is part of the program's normal work. By the end
# of its errorInfo, its errorCode: the hook does next to nothing for these.
variable seenAt
variable frequent
variable passedOver {}
# With the C library, `nativeFilter` is the trace, and holds these two instead.
variable isFiltered 0
variable lastSource ""
variable lastWritten ""
variable lastCommandCount 0
variable commandsBetweenWrites 0
variable echoCommandCount 0
variable canSeeAddresses [llength [info commands ::tcl::unsupported::representation]]
variable microsecondsOnArrays 0
variable lineCorrector ""

# `onlyToHideProbes` follows only those errors whose errorInfo shows a probe.
proc followErrors {onlyToHideProbes} {
    variable hidesOnly 0
    variable isFiltered [hasLibrary]
    if {$isFiltered} {
        link addErrorFilter
    }
    hookErrorInfo
    hookBackgroundErrors
    measureEcho
    set hidesOnly $onlyToHideProbes
    foreach moment {errorVariableUnset poll detach} {
        subscribe $moment ::tcldbg::errors::hookErrorInfo
    }
    subscribe detach ::tcldbg::errors::hookBackgroundErrors
    subscribe forkedAlone ::tcldbg::errors::goOnHiding
}

# A forked process that is not followed goes on in the text that its parent was running, probes and all.
proc goOnHiding {} {
    variable hidesOnly 1
    variable outlastsDetach 1
    variable raisedPattern ""
}

proc hookErrorInfo {} {
    variable outlastsDetach
    variable isFiltered
    # Tcl only writes the variable as the error unwinds if the newest trace on it is not its own.
    foreach action [choose [expr {[isAttached] || $outlastsDetach}] {remove add} remove] {
        trace $action variable ::errorInfo unset ::tcldbg::errors::onErrorInfoUnset
        if {$isFiltered} {
            nativeFilter $action
        } else {
            trace $action variable ::errorInfo write ::tcldbg::errors::onErrorInfo
        }
    }
}

# Tcl puts its own trace back after this callback, so ours has to wait for a later moment. `unknown` unsets the
# variable just before its `uplevel` runs the command that it has loaded.
callback onErrorInfoUnset {args} {
    link requestPoll
    foreach builtin {uplevel source proc} {
        hook $builtin enter ::tcldbg::errors::onChanceToHook
    }
}

callback onChanceToHook {args} {
    foreach builtin {uplevel source proc} {
        unhook $builtin enter ::tcldbg::errors::onChanceToHook
    }
    hookErrorInfo
}

# The command gets a record, its depth and its level, and gives the line that the error should have, or nothing.
proc correctLinesWith {command} {
    variable lineCorrector $command
}

proc stopOnRaised {pattern} {
    variable raisedPattern $pattern
    forgetSources
}

callback onErrorInfo {name element operation} {
    variable hidesOnly
    variable frequent
    set commandCount [::tcl::info::cmdcount]
    set raw $::errorInfo
    set source [::tcl::string::range $raw end-60 end]
    if {$::tcldbg::errors::backgroundError ne "" && [keepsBackgroundError $raw]} {
        # Tcl is about to print the variable.
    } elseif {$name ne "::errorInfo" || $hidesOnly && ![rewrite::mayShowProbes $raw]} {
        # The program itself sets the variable, as `unknown` does to restore it. Or there is nothing to hide.
    } elseif {[::tcl::info::exists frequent($source)] && $frequent($source) eq $::errorCode
        && ![::tcl::string::match *tcldbg* $raw]} {
        variable passedOver
        if {[llength [lappend passedOver $raw [expr {[::tcl::info::level] - 1}] [::tcl::info::coroutine]]] > 300} {
            set passedOver [lrange $passedOver end-59 end]
        }
    } else {
        variable lastWritten
        variable lastCommandCount
        variable echoCommandCount
        variable commandsBetweenWrites [expr {$commandCount - $lastCommandCount}]
        # A handler that asks for the options makes Tcl write a copy of the text, before any other command runs.
        set isEcho [expr {
            $raw eq $lastWritten && ($commandsBetweenWrites <= $echoCommandCount || [isSameValue $raw $lastWritten])
        }]
        set lastWritten $raw
        # Tcl also writes the variable as it hands an error to another interpreter, whose result a call would overwrite.
        if {!$isEcho && [::tcl::string::index $raw end] eq "\""} {
            rewrite::fetchQuotes $raw
        }
        set errorInfo [rewrite::unprobedError $raw]
        if {$isEcho && ![isSyntaxError $raw]} {
            variable unwinding
            if {[lindex $unwinding end 0] eq $errorInfo} {
                # This is the value that the handler may raise again.
                lset unwinding end 0 $errorInfo
            }
        } elseif {[::tcl::string::index $errorInfo end] eq "\""} {
            set errorCode $::errorCode
            set level [expr {[::tcl::info::level] - 1}]
            set showsProbes [expr {$errorInfo ne $raw}]
            # An error that has hit the recursion limit leaves no room for this.
            if {[catch {recordError $errorInfo $errorCode $showsProbes $isEcho $level}] && $level < 300} {
                note fault $::errorInfo
            }
            set ::errorCode $errorCode
        }
        set ::errorInfo $errorInfo
        set lastCommandCount [::tcl::info::cmdcount]
    }
}

# Two errors may have equal texts, but never the same Tcl_Obj.
proc isSameValue {a b} {
    variable canSeeAddresses
    return [expr {!$canSeeAddresses
        || [::tcl::unsupported::representation $a] eq [::tcl::unsupported::representation $b]}]
}

# Tcl writes one of these several times while it compiles the code, and may write the same value when it runs.
proc isSyntaxError {errorInfo} {
    set pattern {^(missing (close-[^\n]*|["\)])|extra characters after close-\w+)\n    while executing\n}
    return [expr {
        ([::tcl::string::match {missing *} $errorInfo] || [::tcl::string::match {extra characters *} $errorInfo])
        && [regexp $pattern $errorInfo] && [::tcl::string::first "\n    invoked from within\n" $errorInfo] < 0
    }]
}

# Such a frame has no variables yet, and shows the globals in their place.
proc isBeingCompiled {level} {
    return [expr {"errorInfo" in [variables::frameVariables $level]}]
}

proc recordError {errorInfo errorCode showsProbes isEcho level} {
    variable unwinding
    variable handledAt
    variable lastSource
    variable raisedPattern
    variable seenAt
    catchUp
    if {[isRaisedAgain $errorInfo]} {
        return
    }
    set isNew [expr {![continuesUnwinding $errorInfo]}]
    if {$isNew && [incr handledAt($lastSource)] == 1 && [incr ::tcldbg::errors::sourceCount] > 10000} {
        forgetSources
    }
    set source [::tcl::string::range $errorInfo end-60 end]
    set lastSource $level[::tcl::string::range $errorCode 0 40]$source
    # A copy of a frame that lives on would make its next change to each list or dict copy the whole value.
    set isRoutine [expr {[::tcl::info::exists handledAt($lastSource)] && $handledAt($lastSource) > 100}]
    if {[incr seenAt($lastSource)] > 500 && $raisedPattern eq "" && $level} {
        passOver $source $errorCode
    }
    set stops [expr {$isNew && !$isEcho && $raisedPattern ne "" && [string match $raisedPattern $errorCode]}]
    set words {}
    if {$level} {
        set words [::tcl::info::level $level]
        if {[lindex $unwinding end 1] eq "0" && [isHostsReader $level]} {
            set depth [expr {[info frame] - 3}]
            protected errors::reportHostsError $depth $level [lindex $unwinding end 0] $errorCode
        }
    }
    if {$isRoutine && !$stops && !$showsProbes} {
        lappend unwinding [list $errorInfo $level [::tcl::info::coroutine] [lrange $words 0 0] "" "" 0]
        return
    }
    set line [errorLine]
    set record [list $errorInfo $level [::tcl::info::coroutine] $words \
        [uplevel #$level [list ::tcl::namespace::current]] [::tcl::info::script] $line]
    if {$level && $::tcldbg::errors::lineCorrector ne ""} {
        set trueLine [protected $::tcldbg::errors::lineCorrector $record [expr {[info frame] - 3}] $level]
        if {$trueLine ne ""} {
            lset record 6 [set line $trueLine]
        }
    }
    if {!$isRoutine && [isProcFrame $level] && !([isSyntaxError $errorInfo] && [isBeingCompiled $level])} {
        lappend record {*}[frameContents $level]
    }
    lappend unwinding $record
    if {$level == 0} {
        # This may become a background error, and the program may have changed the handler for those.
        protected errors::hookBackgroundErrors
    }
    if {$showsProbes} {
        protected rewrite::unprobeOptions $level [protected call optionVariables [describeRecord $record]]
    }
    if {$level == 0 && [array size ::tcldbg::errors::unawaitedJobs]} {
        protected errors::reportJobError [expr {[info frame] - 4}] $errorInfo $errorCode
    }
    if {$stops} {
        set depth [expr {[info frame] - 3}]
        set ::errorInfo $errorInfo
        set ::errorCode $errorCode
        if {[protected call wantsRaised [describeRecord $record]] eq "1"} {
            halt raisedError $depth $level [describeRecord $record] $errorCode $errorInfo
        }
    }
    if {[errorLine] != $line} {
        setErrorLine $line
    }
}

proc passOver {source errorCode} {
    variable isFiltered
    variable frequent
    if {$isFiltered} {
        nativeFilter passOver $source $errorCode
    } else {
        set frequent($source) $errorCode
    }
}

# Gives the errors that the hook has passed over their records, which hold no variables.
proc catchUp {} {
    variable passedOver
    variable unwinding
    variable isFiltered
    if {$isFiltered} {
        set passedOver [nativeFilter takePassed]
    }
    foreach {errorInfo level coroutine} $passedOver {
        if {$errorInfo ne [lindex $unwinding end 0] && [string index $errorInfo end] eq "\""} {
            continuesUnwinding $errorInfo
            lappend unwinding [list $errorInfo $level $coroutine {} "" "" 0]
        }
    }
    set passedOver {}
}

proc forgetSources {} {
    variable sourceCount 0
    variable isFiltered
    if {$isFiltered} {
        nativeFilter forget
    }
    foreach name {handledAt seenAt frequent} {
        array unset ::tcldbg::errors::$name
    }
}

# Whether this is the errorInfo of an error that was caught, and is now raised again or put back. If so, its
# unwinding becomes the present one.
proc isRaisedAgain {errorInfo} {
    variable unwinding
    variable earlierUnwindings
    if {$errorInfo eq [lindex $unwinding end 0]} {
        # A new error would have started with the first record's text.
        return [expr {[llength $unwinding] > 1 || [isSameError [lindex $unwinding 0 0] $errorInfo]}]
    }
    set index [lsearch -exact -index {end 0} $earlierUnwindings $errorInfo]
    if {$index < 0 || ![isSameError [lindex $earlierUnwindings $index end 0] $errorInfo]} {
        return 0
    }
    takeUp $index
    return 1
}

proc isSameError {errorInfo other} {
    return [expr {[isSameValue $errorInfo $other] && ![isSyntaxError $errorInfo]}]
}

# Makes `unwinding` the one that this text belongs to. A `finally` may have had errors of its own meanwhile.
#
# The text may go on from any record: a control proc cuts its own frames off the end, and compiled code raises the
# same syntax error for each caller.
proc continuesUnwinding {errorInfo} {
    variable unwinding
    variable earlierUnwindings
    if {[isLongerThan $errorInfo [lindex $unwinding end 0]]} {
        return 1
    }
    if {[isLongerThan $errorInfo [lindex $unwinding 0 0]]} {
        dropRecordsNotIn $errorInfo
        return 1
    }
    if {[::tcl::string::match "*\n    invoked from within\n*" $errorInfo]} {
        set index 0
        foreach candidate $earlierUnwindings {
            if {[isLongerThan $errorInfo [lindex $candidate 0 0]]} {
                takeUp $index
                dropRecordsNotIn $errorInfo
                return 1
            }
            incr index
        }
    }
    putAside
    return 0
}

proc dropRecordsNotIn {errorInfo} {
    variable unwinding
    while {![isLongerThan $errorInfo [lindex $unwinding end 0]]} {
        set unwinding [lrange $unwinding 0 end-1]
    }
}

proc takeUp {index} {
    variable unwinding
    variable earlierUnwindings
    set taken [lindex $earlierUnwindings $index]
    set earlierUnwindings [lreplace $earlierUnwindings $index $index]
    putAside
    set unwinding $taken
}

# One auto-loaded command in a handler makes Tcl's library raise and catch a dozen errors.
proc putAside {} {
    variable unwinding
    variable earlierUnwindings
    if {[llength $unwinding]} {
        set earlierUnwindings [lrange [linsert $earlierUnwindings 0 $unwinding] 0 29]
        set unwinding {}
    }
}

proc isLongerThan {text start} {
    set length [::tcl::string::length $start]
    return [expr {$length && $text ne $start && [::tcl::string::equal -length $length $start $text]}]
}

proc startsWith {text start} {
    return [::tcl::string::equal -length [::tcl::string::length $start] $start $text]
}

# The names of a frame's locals, and by name what each variable holds, linked ones too. `uplevel` gets lists on this
# path: it would compile a text anew for each frame.
proc frameContents {level} {
    variable microsecondsOnArrays
    set contents {}
    foreach name [variables::frameVariables $level] {
        upvar #$level $name variable
        if {![llength [trace info variable variable]] && ![::tcl::array::exists variable]} {
            if {[::tcl::info::exists variable]} {
                lappend contents $name [list scalar $variable]
            }
            continue
        }
        set held [variables::peek $level $name]
        if {[lindex $held 0] eq "array"} {
            set started [::tcl::clock::microseconds]
            if {$microsecondsOnArrays > 1000000 && [variables::arraySize $level $name] > 100} {
                set held unkept
            } else {
                set held [list array [variables::peekElements $level $name]]
                incr microsecondsOnArrays [expr {[::tcl::clock::microseconds] - $started}]
            }
        }
        if {[llength $held]} {
            lappend contents $name $held
        }
    }
    return [list [uplevel #$level [list ::tcl::info::locals]] $contents]
}

# Finds how many commands this hook counts between a write and its echo.
proc measureEcho {} {
    variable commandsBetweenWrites
    variable echoCommandCount
    variable unwinding
    asProgram {catch {error measuring} message options}
    set echoCommandCount $commandsBetweenWrites
    set unwinding {}
}
