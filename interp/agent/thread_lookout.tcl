# All that a thread has, beside the lookouts of a child interpreter, until something in it needs the agent.
# The socket is kept in an interpreter of its own, where the program does not meet it.

variable isLookingOut 0
variable lookoutSocket ""
variable isWorker 0
# A proc that mentions one of these may hold a breakpoint.
variable lookoutNeedles {}
# For each `info frame` depth, whether the last job that ran there has someone waiting for it.
variable jobsAwaited {}

interp create -safe ::tcldbg::keeper
if {"fconfigure" in [interp hidden ::tcldbg::keeper]} {
    interp expose ::tcldbg::keeper fconfigure
}

proc postThreadLookout {socket isOfPool library} {
    variable isWorker $isOfPool
    variable isLookingOut 1
    variable lookoutSocket $socket
    interp transfer {} $socket ::tcldbg::keeper
    interp alias ::tcldbg::keeper wake {} ::tcldbg::ask wake
    # A cancellation of the thread fails the keeper's next script too, and Tcl drops a handler that has failed.
    keeper eval [list proc listen args [list chan event $socket readable wake]]
    keeper eval {interp bgerror {} listen; listen}
    traceThread add
    # `thread::names` lists a pool's worker only once that has called a command of `thread`.
    ask born [expr {$isWorker ? "" : [thread::id]}]
    if {$isLookingOut && $library ne ""} {
        catch {listenWhileBusy $library}
    }
}

# The C library's ticker calls `onInterruption` between two commands whenever the socket has something.
proc listenWhileBusy {library} {
    variable lookoutSocket
    interp marktrusted ::tcldbg::keeper
    interp invokehidden ::tcldbg::keeper load $library Tcldbg
    keeper eval {proc ::tcldbg::link::tickInHost {} {return 1}}
    keeper eval [list ::tcldbg::link::ticker every 100 0 $lookoutSocket]
}

# The agent must not come in the middle of one of our procs. The socket stays readable, so there is another tick.
proc onInterruption {} {
    if {![string match ::tcldbg::* [uplevel 1 {::tcldbg::namespace current}]::]} {
        ask busy
    }
}

proc stopListening {} {
    variable lookoutSocket
    keeper eval [list chan event $lookoutSocket readable {}]
    if {[keeper eval {namespace which ::tcldbg::link::ticker}] ne ""} {
        keeper eval {rename ::tcldbg::link::ticker {}}
    }
}

proc useUpCancellation {} {
    catch {keeper eval {}}
}

proc traceThread {action} {
    trace $action execution ::proc enter ::tcldbg::onLookoutProc
    foreach name {::thread::create ::tpool::create ::exec ::open} {
        trace $action execution $name enter [list ::tcldbg::onLookoutStart $name]
    }
    if {[namespace which ::thread::cancel] ne ""} {
        trace $action execution ::thread::cancel enter ::tcldbg::onLookoutCancel
    }
    trace $action execution ::tcl::Bgerror enter ::tcldbg::onLookoutBackgroundError
    trace $action variable ::errorInfo write ::tcldbg::onJobError
    trace $action variable ::errorInfo unset ::tcldbg::onErrorsUntraced
}

proc askForAgent {file} {
    if {$file ne ""} {
        return [expr {![string match */pkgIndex.tcl $file] && [ask source $file]}]
    }
    return [ask [expr {[string match *onFirstError [lindex [info level -1] 0]] ? "error" : "now"}]]
}

# Returns whether the agent has come.
proc ask {reason {detail ""}} {
    variable isLookingOut
    variable lookoutSocket
    variable lookoutNeedles
    if {!$isLookingOut} {
        return 0
    }
    set isLookingOut 0
    useUpCancellation
    set bytes [encoding convertto utf-8 [list {} call needsAgent $reason $detail]]
    set answer poll
    if {[catch {
        keeper eval [list chan puts -nonewline $lookoutSocket "[string length $bytes]\n$bytes"]
        keeper eval [list chan flush $lookoutSocket]
        while {$answer eq "poll"} {
            set length [keeper eval [list chan gets $lookoutSocket]]
            set answer [encoding convertfrom utf-8 [keeper eval [list chan read $lookoutSocket $length]]]
        }
    }]} {
        stopListening
        keeper eval [list chan close $lookoutSocket]
        return 0
    }
    if {[lindex $answer 0] eq "agent"} {
        takeAgent $lookoutSocket [lindex $answer 1]
        return 1
    }
    set isLookingOut 1
    if {[lindex $answer 1] eq $lookoutNeedles} {
        return 0
    }
    set lookoutNeedles [lindex $answer 1]
    return [expr {$reason ne "born" && [hasProcWithNeedle ::] && [ask late]}]
}

# `boot` takes the socket from `s`.
proc takeAgent {s boot} {
    variable jobsAwaited
    catch {traceThread remove}
    catch ignoreErrors
    stopListening
    interp transfer ::tcldbg::keeper $s {}
    eval $boot
    dict for {depth isAwaited} $jobsAwaited {
        publish jobArrives $depth $isAwaited
    }
}

proc hasNeedle {text} {
    variable lookoutNeedles
    foreach needle $lookoutNeedles {
        if {[string first $needle $text] >= 0} {
            return 1
        }
    }
    return 0
}

proc hasProcWithNeedle {namespace} {
    foreach name [info procs ${namespace}::*] {
        if {[hasNeedle "$name [info body $name]"]} {
            return 1
        }
    }
    foreach child [without [namespace children $namespace] {::tcldbg ::tcl}] {
        if {[hasProcWithNeedle $child]} {
            return 1
        }
    }
    return 0
}

proc without {names unwanted} {
    return [lmap name $names {expr {$name in $unwanted ? [continue] : $name}}]
}

proc onLookoutProc {command operation} {
    if {[hasNeedle [join $command]]} {
        ask now
    }
}

proc onLookoutStart {name command operation} {
    if {$name ni {::exec ::open}} {
        if {[ask now]} {
            uplevel 1 [list ::tcldbg::offspring::onThreadCommand $name $command $operation]
        }
    } elseif {($name eq "::exec" || [string index [lindex $command 1] 0] eq "|") && [ask exec [join $command]]} {
        uplevel 1 [list ::tcldbg::offspring::onPipeline [namespace tail $name] $command $operation]
    }
}

proc onLookoutCancel {command operation} {
    if {[ask now]} {
        uplevel 1 [list ::tcldbg::offspring::onCancel $command $operation]
    }
}

proc onJobError {name element operation} {
    variable jobsAwaited
    set depth [expr {[info frame] - 3}]
    if {[info level] == 1 && [dict exists $jobsAwaited $depth] && ![dict get $jobsAwaited $depth]
        && ![string match "TCL CANCEL *" $::errorCode]
        && ![string match "catch *" [dict get [info frame [expr {$depth + 1}]] cmd]]} {
        set saved [list $::errorInfo $::errorCode]
        catch {return -level 0 -code error -errorinfo unchanged} -> options
        set hasNewAgent [ask now]
        passErrorOn $saved [dict get $options -errorline] $hasNewAgent
        if {$hasNewAgent} {
            protected errors::reportJobError $depth {*}$saved
        }
    }
}

proc onLookoutBackgroundError {command operation} {
    if {[ask now]} {
        uplevel 1 [list ::tcldbg::errors::onBackgroundError $command $operation]
    }
}

# `unknown` unsets the variable, and our traces go with it. Only the agent can get them back.
proc onErrorsUntraced {args} {
    if {[ask error]} {
        errors::onErrorInfoUnset
    }
}

namespace eval offspring {
    proc arrive {isAwaited number version checksum} {
        dict set ::tcldbg::jobChecksums [expr {[info frame] - 2}] $checksum
        dict set ::tcldbg::jobsAwaited [expr {[info frame] - 2}] $isAwaited
        if {($number && [::tcldbg::ask now]) || ([::tcldbg::isWoken] && [::tcldbg::ask wake])} {
            tailcall ::tcldbg::offspring::arrive $isAwaited $number $version $checksum
        }
    }
}

proc isWoken {} {
    variable isLookingOut
    variable lookoutSocket
    useUpCancellation
    return [expr {$isLookingOut && [keeper eval [list apply {socket {
        chan configure $socket -blocking 0
        set length [chan gets $socket]
        chan configure $socket -blocking 1
        expr {$length ne "" && [chan read $socket $length] ne ""}
    }} $lookoutSocket]]}]
}
