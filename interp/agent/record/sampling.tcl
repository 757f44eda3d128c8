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

proc startSampling {milliseconds} {
    variable samplePeriod [expr {$milliseconds * 1000}]
    subscribe enterMain ::tcldbg::record::firstSample
    subscribe tick ::tcldbg::record::sampleAtTick
    subscribe exit ::tcldbg::record::finalSample
    subscribe exitMain ::tcldbg::record::finalSample
    watchIo leave sampleAfterWait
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
    variable closeSamples $samples
    link set ::tcldbg::link::granularity [expr {$samples ? 1 : 20}]
    link schedule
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
    sample $level
    set commandCount [::tcl::info::cmdcount]
    if {$commandsAreSlow} {
        lookClosely 4
    } elseif {$closeSamples && ![incr closeSamples -1]} {
        lookClosely 0
    }
}

proc sampleAfterWait {level} {
    variable lastSample
    variable samplePeriod
    if {$lastSample && [::tcl::clock::microseconds] - $lastSample > $samplePeriod} {
        protected record::sample $level
    }
}

# The frames between the program's and this one are the agent's.
proc finalSample {} {
    set level [info level]
    while {$level && [string match ::tcldbg::* [namespaceAt $level]::]} {
        incr level -1
    }
    sample $level
    handOver
}

proc sample {level} {
    variable lastSample
    variable nextSample
    variable lastHandOver
    set now [::tcl::clock::microseconds]
    set numbers [choose [string length [info coroutine]] coroutine {}]
    for {set each 1} {$each <= $level} {incr each} {
        lappend numbers [frameNumber $each]
    }
    record [expr {$now - $lastSample}] $numbers
    if {$now - $lastHandOver > 50000} {
        set lastHandOver $now
        handOver
    }
    # Our own time is nobody's. A deep stack takes long to read, and is read less often.
    set lastSample [::tcl::clock::microseconds]
    set nextSample [expr {$lastSample + 100 * $level}]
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
