# Talking to Python, and running the agent's code so that the program does not notice.

variable attached 1
# Set while the agent itself runs, so that its callbacks ignore its own commands.
variable busy 0
variable protectedCall
# For each named moment, the commands that other parts of the agent want to run then.
variable subscribers {}

# For data. `expr {$test ? $a : $b}` would turn 4.50 into 4.5, and a list into text.
proc choose {test a b} {
    if {$test} {
        return $a
    }
    return $b
}

# On 8.6, `min` and `max` are procs, and would run the program's `foreach` or `if` if it has its own.
proc smaller {a b} {
    return [expr {$a < $b ? $a : $b}]
}

# Defines a proc that Tcl calls in the midst of the program, from a trace or a probe. It does nothing when the
# agent's own commands set it off. The guard is written into the proc, because a call would cost a frame and be
# reported by the step trace. So the body must run to its end, without `return`.
proc callback {name arguments body} {
    set leave [returnFor $arguments]
    uplevel 1 [list ::tcldbg::proc $name $arguments \
        "variable ::tcldbg::busy; if {\$busy} {$leave}; set busy 1\n[thenSetBusy $body 0]; $leave"]
}

# The same, for one that must run whoever set it off. `causedByAgent` tells which.
proc reentrantCallback {name arguments body} {
    set enter {variable ::tcldbg::busy; set causedByAgent $busy; set busy 1}
    uplevel 1 [list ::tcldbg::proc $name $arguments \
        "$enter\n[thenSetBusy $body {$causedByAgent}]; [returnFor $arguments]"]
}

# At the recursion limit there is no room for a callback. That is no error of the program's.
proc thenSetBusy {body value} {
    set onError {if {![::tcl::string::match {too many nested*} ${ result}]} {return -code error ${ result}}}
    return "if {\[catch {$body} { result}\]} {set busy $value; $onError}; set busy $value"
}

# As a command's result, Tcl tells each leave trace what the trace before it has returned.
proc returnFor {arguments} {
    switch -- [lindex $arguments end] {
        args {
            return {return [lindex $args end-1]}
        }
        operation {
            if {[lindex $arguments end-2] eq "code"} {
                return "return \$[lindex $arguments end-1]"
            }
        }
    }
    return return
}

# Defines a proc that does both, and so reads and sets `busy` itself.
proc seesBusy {name arguments body} {
    uplevel 1 [list ::tcldbg::proc $name $arguments "variable ::tcldbg::busy\n$body"]
}

# Runs a script of the agent's so that the callbacks take it for the program's.
proc asProgram {script} {
    variable busy 0
    uplevel 1 $script
    set busy 1
}

# Calls a handler in Python, and runs the commands that it sends until it returns.
proc call {name args} {
    set message [link exchange [list call $name {*}$args]]
    while {[lindex $message 0] eq "run"} {
        set message [link exchange [list done {*}[perform [lindex $message 1]]]]
    }
    if {$message eq "gone"} {
        detach
    }
    return [lindex $message 1]
}

# Tells Python something without waiting.
proc note {name args} {
    link post [list $name {*}$args]
}

proc perform {command} {
    set code [catch {{*}$command} result options]
    return [list $code $result [choose $code $options ""]]
}

# A command from Python for an interpreter other than the one that is waiting.
proc visit {command} {
    variable visited [list [expr {[info frame] - 2}] [expr {[info level] - 1}]]
    return [protected perform $command]
}

proc visitedPlace {} {
    variable visited
    return $visited
}

# Each part is a namespace that owns its variables, and sees the core's procs as its own.
proc loadPart {part code} {
    namespace eval ::tcldbg::$part {::namespace path ::tcldbg}
    uplevel #0 [list ::namespace eval ::tcldbg::$part $code]
    return
}

proc subscribe {moment command} {
    variable subscribers
    dict lappend subscribers $moment $command
    return
}

proc publish {moment args} {
    variable subscribers
    if {[dict exists $subscribers $moment]} {
        foreach command [dict get $subscribers $moment] {
            {*}$command {*}$args
        }
    }
}

# Runs a command of the agent, and leaves the program's last error as it was.
proc protected {args} {
    variable busy
    variable protectedCall
    set wasBusy $busy
    set busy 1
    set headroom [expr {[info level] > 300 && ![interp issafe] ? 100 : 0}]
    if {$headroom} {
        interp recursionlimit {} [expr {[interp recursionlimit {}] + $headroom}]
    }
    # Tcl saves the result, the return options and the error stack around a trace callback.
    set slot [array size protectedCall]
    set protectedCall($slot) {}
    trace add variable protectedCall($slot) write [list ::tcldbg::runProtected $slot $args]
    # It fails only at the recursion limit, and the command then gives nothing.
    catch {set protectedCall($slot) {}}
    lassign $protectedCall($slot) code result options
    unset protectedCall($slot)
    if {$headroom} {
        interp recursionlimit {} [expr {[interp recursionlimit {}] - $headroom}]
    }
    set busy $wasBusy
    if {$code ni {0 ""}} {
        note fault [dict get $options -errorinfo]
        return
    }
    return $result
}

proc runProtected {slot command args} {
    variable protectedCall
    set saved [saveErrorVariables]
    set line [errorLine]
    # Asking for the line has overwritten them, and the command may show them to the user.
    restoreErrorVariables $saved
    if {$slot == 0} {
        variable programsErrors $saved
    }
    set protectedCall($slot) [perform $command]
    setErrorLine $line
    restoreErrorVariables $saved
}

proc isCancellation {errorCode} {
    return [::tcl::string::match "TCL CANCEL *" $errorCode]
}

proc saveErrorVariables {} {
    set saved {}
    foreach name {::errorInfo ::errorCode} {
        if {[info exists $name]} {
            lappend saved $name [set $name]
        }
    }
    return $saved
}

proc restoreErrorVariables {saved} {
    foreach name {::errorInfo ::errorCode} {
        if {[dict exists $saved $name]} {
            set $name [dict get $saved $name]
        } elseif {[info exists $name]} {
            unset $name
            publish errorVariableUnset
        }
    }
}

# The agent's own errors have overwritten these since it was entered.
proc showProgramsErrors {} {
    variable programsErrors
    restoreErrorVariables $programsErrors
}

# The line of the last error within its script. An error that brings its own -errorinfo leaves it alone.
proc errorLine {} {
    catch {return -level 0 -code error -errorinfo unchanged} -> options
    return [dict get $options -errorline]
}

# The line is not part of the state that Tcl saves, and any error or compiled script overwrites it.
proc setErrorLine {line} {
    catch {return -level 0 -code error -errorinfo restored -errorline $line}
}

proc announce {} {
    protected call ready [info patchlevel] [encoding system] [info exists ::tcldbg::linkInterp]
    return
}

proc isAttached {} {
    variable attached
    return $attached
}

# Takes every hook out again. The namespace stays, because running frames may still hold probes.
proc detach {} {
    variable attached
    variable subscribers
    if {$attached} {
        set attached 0
        publish detach
        # The one hook that may outlast us is lost whenever its variable is unset.
        set subscribers [dict filter $subscribers key errorVariableUnset]
        variable linkInterp
        if {[info exists linkInterp]} {
            interp delete $linkInterp
            proc ::tcldbg::link {action args} {
                return [choose [string equal $action exchange] gone 0]
            }
        }
    }
}
