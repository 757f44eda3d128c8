# Entering a program that is busy, and stopping it.

variable ticking 0
variable lastPoll 0
# How many of the program's own handlers stand between `puts` and the real stdout.
variable stdoutHandlers 0

# From now on a busy program can be entered: `poll` is called when Python asks for it, and with `always` the moment
# `tick` is published each period. Returns 0 in a host without the C library, which can only be entered from its
# event loop.
proc startTicking {milliseconds always} {
    variable ticking
    if {![link startTicking $milliseconds $always]} {
        return 0
    }
    if {!$ticking && ![isInHost]} {
        set ticking 1
        newTrigger
    }
    return 1
}

proc isInHost {} {
    return [info exists ::tcldbg::linkInterp]
}

# The link enters a launched program by deleting this command. A tick can come between any two commands, and must
# not delete one that has no trace yet.
proc newTrigger {} {
    set trigger [link newTrigger]
    trace add command $trigger delete ::tcldbg::onInterruption
    link useTrigger $trigger
}

reentrantCallback onInterruption {args} {
    if {[llength $args]} {
        newTrigger
    }
    if {!$causedByAgent} {
        protected serveTick [expr {[info frame] - 2}] [expr {[info level] - 1}]
    }
}

# Throughout the agent, `depth` is the `info frame` number of the program's innermost command, and `level`
# its `info level`.
proc serveTick {depth level} {
    publish tick $depth $level
    # A tick can fall in one of our procs that is not marked as busy, or not yet.
    set isInCallback [string match ::tcldbg::* [namespaceAt $level]::]
    if {!$isInCallback && [link takePollRequest]} {
        publish poll
        if {[call poll $depth $level] eq "1"} {
            halt pause $depth $level
        }
    }
}

# Our hooks look now and then whether Python wants something. A host may have no ticks, and in a program that calls the
# agent all the time nearly every tick falls in the agent.
proc pollFromHook {depth level} {
    variable lastPoll
    if {[::tcl::clock::milliseconds] - $lastPoll > 20} {
        set lastPoll [::tcl::clock::milliseconds]
        protected serveTick $depth $level
    }
}

# Stops the program until the debugger lets it go on. Each cause has a call of its own in the protocol.
proc halt {cause depth level args} {
    return [protected serveStop $cause $depth $level $args]
}

proc serveStop {cause depth level details} {
    prepareToStop
    return [call stopAt[string toupper $cause 0] $depth $level {*}$details]
}

proc prepareToStop {} {
    variable stdoutHandlers
    publish stop
    # What the program has printed so far should be on the screen. But a handler would run before its time, and
    # Tcl crashes if the stop is inside one.
    if {!$stdoutHandlers} {
        catch {chan flush stdout}
    }
    return
}

proc followTransforms {} {
    traceTransforms 1
    subscribe detach {::tcldbg::traceTransforms 0}
}

proc traceTransforms {isWanted} {
    foreach name {push pop create} {
        setTrace $isWanted ::tcl::chan::$name leave [list ::tcldbg::onTransform $name]
    }
}

reentrantCallback onTransform {kind command code channel operation} {
    variable stdoutHandlers
    if {$code} {
        # Nothing has changed.
    } elseif {$kind eq "create"} {
        # A new channel takes the place, and the name, of a standard one that was closed.
        incr stdoutHandlers [expr {$channel ni [chan names]}]
    } elseif {[lindex $command 1] eq "stdout"} {
        incr stdoutHandlers [expr {$kind eq "push" ? 1 : -($stdoutHandlers > 0)}]
    }
}

# For scripts: stops here if a debugger is attached.
callback breakpoint {} {
    if {[isAttached]} {
        halt request [expr {[info frame] - 1}] [expr {[info level] - 1}]
    }
}
