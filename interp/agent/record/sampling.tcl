# The profiler: at each tick, which frames are on the stack. A sample weighs the time since the one before.

variable lastSample 0
variable samplePeriod 0
variable nextSample 0
variable commandCount 0
variable lastHandOver 0
# For how many more samples Tcl looks at the clock after every command.
variable closeSamples 0
# Python's number for each holder, and for a proc's namespace and first word.
variable frameNumbers
# The stack of the last sample, since when it has been that, and the milliseconds between ticks that this has led to.
variable lastStack {}
variable sameStackSince 0
variable tickPeriod 0
variable samplesLines 0
# Python's number for each set of command frames.
variable lineNumbers

proc startSampling {milliseconds} {
    variable samplePeriod [expr {$milliseconds * 1000}]
    variable tickPeriod $milliseconds
    subscribe enterMain ::tcldbg::record::firstSample
    subscribe tick ::tcldbg::record::sampleAtTick
    subscribe exit ::tcldbg::record::finalSample
    subscribe exitMain ::tcldbg::record::finalSample
    # A host may end without `exit`.
    subscribe leaveMain {::tcldbg::record::sample 0}
    subscribe leaveMain ::tcldbg::record::handOver
    variable ioCommands
    lappend ioCommands ::after ::vwait
    watchIo leave sampleAfterWait
}

proc sampleLines {} {
    variable samplesLines 1
}

# A thread has no ticks. There Python wraps each proc and method, and these two look at the clock.
proc startSamplingAtCalls {milliseconds} {
    variable samplePeriod [expr {$milliseconds * 1000}]
    subscribe jobArrives ::tcldbg::record::forgetWait
    foreach name {::thread::wait ::vwait} {
        setTrace 1 $name enter ::tcldbg::record::beforeWait
        setTrace 1 $name leave ::tcldbg::record::forgetWait
    }
    forgetWait
}

callback entered {} {
    sampleIfDue [expr {[::tcl::info::level] - 2}]
}

callback leaving {} {
    sampleIfDue [expr {[::tcl::info::level] - 1}]
}

callback beforeWait {args} {
    sampleIfDue [expr {[::tcl::info::level] - 1}]
}

proc sampleIfDue {level} {
    variable lastSample
    variable samplePeriod
    if {[::tcl::clock::microseconds] - $lastSample > $samplePeriod} {
        protected record::sample $level
    }
}

# Fifty idle workers would drown the one that works.
proc forgetWait {args} {
    variable lastSample [::tcl::clock::microseconds]
}

proc firstSample {} {
    variable lastSample [::tcl::clock::microseconds]
    lookClosely 4
}

# Tcl reads the clock only every few commands, so a slow command's time may go to one that runs after it.
# Reading it after each costs up to a third, but next to nothing in a program whose commands are slow.
proc lookClosely {samples} {
    variable closeSamples
    if {!$samples || !$closeSamples} {
        link set ::tcldbg::link::granularity [expr {$samples ? 1 : 19}]
        link schedule
    }
    set closeSamples $samples
}

# Each tick wakes a program that waits, and Tcl's `after` spins through the last millisecond before one. So the longer
# a stack has stayed the same with next to no commands run, the rarer the ticks. The end of a wait is sampled anyway.
proc pace {mayBeWaiting} {
    variable samplePeriod
    variable sameStackSince
    variable lastSample
    variable tickPeriod
    if {!$mayBeWaiting} {
        set sameStackSince $lastSample
    }
    set relaxed [smaller 100000 [expr {($lastSample - $sameStackSince) / 8}]]
    set wanted [expr {($relaxed > $samplePeriod ? $relaxed : $samplePeriod) / 1000}]
    if {$wanted != $tickPeriod} {
        link startTicking [set tickPeriod $wanted] 1
    }
}

proc sampleAtTick {depth level} {
    variable lastSample
    variable nextSample
    variable commandCount
    variable closeSamples
    set now [::tcl::clock::microseconds]
    if {!$lastSample || $now < $nextSample} {
        return
    }
    set commandsAreSlow [expr {([::tcl::info::cmdcount] - $commandCount) * 8 < $now - $lastSample}]
    set hostsCommand [expr {[isInHost] ? [hostsCommandNumber $depth $level] : ""}]
    sample $level {*}$hostsCommand
    if {$commandsAreSlow && $hostsCommand eq ""} {
        # A wait has gone on while we took the sample.
        set lastSample $now
    }
    # A host's own command holds ticks back anyway, and the next one should not be overlooked.
    pace [expr {$commandsAreSlow && $hostsCommand eq ""}]
    if {$commandsAreSlow} {
        lookClosely 4
    } elseif {$closeSamples} {
        lookClosely [expr {$closeSamples - 1}]
    }
    set commandCount [::tcl::info::cmdcount]
}

proc sampleAfterWait {level} {
    variable lastSample
    variable samplePeriod
    if {$lastSample && [::tcl::clock::microseconds] - $lastSample > $samplePeriod} {
        protected record::endWait $level
    }
}

proc endWait {level} {
    sample $level
    pace 0
}

# The innermost one from `level` down that is not the agent's.
proc programsLevel {level} {
    while {$level && [string match ::tcldbg::* [namespaceAt $level]::]} {
        incr level -1
    }
    return $level
}

proc finalSample {} {
    sample [programsLevel [info level]]
    handOver
}

# `args` are the numbers of what runs inside the frame at `level`.
proc sample {level args} {
    variable samplesLines
    variable lastStack
    variable sameStackSince
    variable lastSample
    variable nextSample
    variable lastHandOver
    set now [::tcl::clock::microseconds]
    set numbers [choose [string length [info coroutine]] coroutine {}]
    for {set each 1} {$each <= $level} {incr each} {
        lappend numbers [frameNumber $each]
    }
    record [expr {$now - $lastSample}] [lappend numbers {*}$args] [expr {$samplesLines ? [linesNumber $level] : 0}]
    if {$numbers ne $lastStack} {
        set lastStack $numbers
        set sameStackSince $now
    }
    if {$now - $lastHandOver > 50000} {
        set lastHandOver $now
        handOver
    }
    # Our own time is nobody's. A deep stack takes long to read, and is read less often.
    set lastSample [::tcl::clock::microseconds]
    set nextSample [expr {$lastSample + 100 * $level}]
}

# Tcl has a frame for each command that is under way, but none for one that it has compiled inline.
proc linesNumber {level} {
    variable lineNumbers
    set depth [info frame]
    set frames [stack::frames $depth $level 0]
    set key {}
    foreach frame $frames {
        lappend key [lrange $frame 0 4]
    }
    # Recursion makes many stacks of the same lines.
    set key [list [lsearch -inline -not -index 4 $key ::tcldbg::*] [lsort -unique $key]]
    if {![info exists lineNumbers($key)]} {
        if {[array size lineNumbers] > 10000} {
            array unset lineNumbers
        }
        set lineNumbers($key) [call linesSampled $frames $depth $level]
    }
    return $lineNumbers($key)
}

proc frameNumber {level} {
    variable frameNumbers
    set namespace [uplevel #$level {::tcl::namespace::current}]
    set words [::tcl::info::level $level]
    set key [list $namespace [lindex $words 0]]
    if {[info exists frameNumbers($key)]} {
        return $frameNumbers($key)
    }
    lassign [stack::describeLevel $level] name holder body
    if {[array size frameNumbers] > 100000} {
        array unset frameNumbers
    }
    # The first word tells which proc runs, but not which method or lambda.
    if {[lindex $holder 0] ne "proc"} {
        set key [list $name $holder [choose [string equal $name apply] $body {}]]
    }
    if {![info exists frameNumbers($key)]} {
        set frameNumbers($key) [call frameSampled [list $name $holder $body] [isProcFrame $level]]
    }
    return $frameNumbers($key)
}

# A tick that falls due in a command written in C comes as that returns, while it is still the innermost one.
# Nothing, unless that command is the host's own.
proc hostsCommandNumber {depth level} {
    variable frameNumbers
    if {$depth < 1 || [isUnsafe $level] || [isLambda $level] || [callerIsUnsafe $level]} {
        return
    }
    set frame [dict merge {cmd "" level 0} [info frame $depth]]
    if {[string match ::tcldbg::* [dict get $frame cmd]]} {
        # A tick in the event loop comes in a command of ours. The one below has entered that loop.
        return [hostsCommandNumber [expr {$depth - 1}] [programsLevel $level]]
    }
    # Between two instructions, the innermost command is the one that has called the running proc.
    if {[dict get $frame level] > [info level] - $level} {
        return
    }
    set start [string range [dict get $frame cmd] 0 200]
    if {![regexp {^([\w:.-]+)(?:\s+([a-z]\w*))?(?:\s|$)} $start -> word next]
        || [set command [resolve $level $word]] eq ""} {
        return
    }
    # All that Yosys does is a subcommand.
    set name [choose [string equal $command ::yosys] [string trim "$command $next"] $command]
    if {![info exists frameNumbers($name)]} {
        set shown [choose [string equal $name $command] [namespace origin $command] $name]
        set frameNumbers($name) [expr {[isHostsCommand $command] ? [call hostsCommandSampled $shown] : ""}]
    }
    return $frameNumbers($name)
}

# The link's interpreter has Tcl's own commands and no others.
proc isHostsCommand {command} {
    set origin [namespace origin $command]
    return [expr {[isWrittenInC $command] && ![regexp {^::(tcldbg|oo)::} $origin]
        && [link namespace which $origin] eq "" && [catch {info object class $origin}]}]
}
