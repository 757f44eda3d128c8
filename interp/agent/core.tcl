# The part of the agent that every use needs: calling Python, and running the main script.

namespace eval ::tcldbg {
    variable attached 1
    # Set while the agent itself runs, so that its hooks ignore its own commands.
    variable busy 0
    variable ticking 0
    variable protectedCall
    # For each named moment, the commands that other parts of the agent want to run then.
    variable subscribers {}

    # Imports follow a command through a rename, so a program that wraps `proc` or `source` does not get
    # our calls. They also compile inline while the originals carry execution traces.
    ::apply {{} {
        set exported [::namespace eval :: {namespace export}]
        ::namespace eval :: {namespace export *}
        # `namespace import` calls auto_import, which would read every tclIndex and set ::errorInfo.
        set autoImport [::namespace which ::auto_import]
        if {$autoImport ne ""} {
            rename $autoImport ::tcldbg::autoImport
        }
        foreach name {
            append apply break catch concat continue coroutine error eval exit expr for foreach format if
            incr interp join lappend lassign lindex linsert list llength lmap lrange lreverse lsearch lset
            lsort open proc regexp regsub rename return set source split subst switch tailcall try unset
            uplevel upvar variable while yield
        } {
            if {[::info commands ::$name] ne ""} {
                ::namespace import -force ::$name
            }
        }
        if {$autoImport ne ""} {
            rename ::tcldbg::autoImport $autoImport
        }
        ::namespace eval :: [list namespace export -clear {*}$exported]
        foreach name {array chan dict file info namespace string} {
            if {[::namespace ensemble exists ::$name] && [::info commands ::tcldbg::$name] eq ""} {
                set subcommands [::namespace ensemble configure ::$name -map]
                ::namespace ensemble create -command ::tcldbg::$name -map $subcommands
            }
        }
    } ::tcldbg}
}

# For data. `expr {$test ? $a : $b}` would turn 4.50 into 4.5, and a list into text.
proc ::tcldbg::choose {test a b} {
    if {$test} {
        return $a
    }
    return $b
}

# Calls a handler in Python, and runs the commands that it sends until it returns.
proc ::tcldbg::call {name args} {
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
proc ::tcldbg::note {name args} {
    link post [list $name {*}$args]
}

proc ::tcldbg::perform {command} {
    set code [catch {{*}$command} result options]
    return [list $code $result [choose $code $options ""]]
}

# A command from Python for an interpreter other than the one that is waiting.
proc ::tcldbg::visit {command} {
    variable visited [list [expr {[info frame] - 2}] [expr {[info level] - 1}]]
    return [protected perform $command]
}

proc ::tcldbg::load {code} {
    uplevel #0 [list ::namespace eval ::tcldbg $code]
    return
}

proc ::tcldbg::subscribe {moment command} {
    variable subscribers
    dict lappend subscribers $moment $command
}

proc ::tcldbg::publish {moment args} {
    variable subscribers
    if {[dict exists $subscribers $moment]} {
        foreach command [dict get $subscribers $moment] {
            {*}$command {*}$args
        }
    }
}

# Runs a command of the agent, and leaves the program's last error as it was.
proc ::tcldbg::protected {args} {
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
    set protectedCall($slot) {}
    lassign $protectedCall($slot) code result options
    unset protectedCall($slot)
    if {$headroom} {
        interp recursionlimit {} [expr {[interp recursionlimit {}] - $headroom}]
    }
    set busy $wasBusy
    if {$code} {
        note fault [dict get $options -errorinfo]
        return
    }
    return $result
}

proc ::tcldbg::runProtected {slot command args} {
    variable protectedCall
    set saved [saveErrorVariables]
    set line [errorLine]
    if {$slot == 0} {
        variable programsErrors $saved
    }
    set protectedCall($slot) [perform $command]
    setErrorLine $line
    restoreErrorVariables $saved
}

proc ::tcldbg::saveErrorVariables {} {
    set saved {}
    foreach name {::errorInfo ::errorCode} {
        if {[info exists $name]} {
            lappend saved $name [set $name]
        }
    }
    return $saved
}

proc ::tcldbg::restoreErrorVariables {saved} {
    foreach name {::errorInfo ::errorCode} {
        if {[dict exists $saved $name]} {
            set $name [dict get $saved $name]
        } elseif {[info exists $name]} {
            unset $name
            publish errorVariableUnset
        }
    }
}

# The line of the last error within its script. An error that brings its own -errorinfo leaves it alone.
proc ::tcldbg::errorLine {} {
    catch {return -level 0 -code error -errorinfo unchanged} -> options
    return [dict get $options -errorline]
}

# The line is not part of the state that Tcl saves, and any error or compiled script overwrites it.
proc ::tcldbg::setErrorLine {line} {
    catch {return -level 0 -code error -errorinfo restored -errorline $line}
}

proc ::tcldbg::announce {} {
    protected call ready [dict create version [info patchlevel] library [info library] pid [pid] \
        encoding [encoding system] inPlace [info exists ::tcldbg::linkInterp]]
    return
}

# From now on a busy program can be entered: `poll` is called after a knock, and with `always` the moment
# `tick` is published each period. Returns 0 in a host, which can only be entered from its event loop.
proc ::tcldbg::startTicking {milliseconds {always 0}} {
    if {![link startTicking $milliseconds $always]} {
        return 0
    }
    variable ticking 1
    hangBell
    return 1
}

# A tick can come between any two commands, and must not ring a bell that has no trace yet.
proc ::tcldbg::hangBell {} {
    set bell [link newBell]
    trace add command $bell delete ::tcldbg::onBell
    link useBell $bell
}

proc ::tcldbg::onBell {args} {
    variable busy
    set wasBusy $busy
    set busy 1
    if {[llength $args]} {
        hangBell
    }
    if {!$wasBusy} {
        protected answerBell [expr {[info frame] - 2}] [expr {[info level] - 1}]
    }
    set busy $wasBusy
    return
}

# Throughout the agent, `depth` is the `info frame` number of the program's innermost command, and `level`
# its `info level`.
proc ::tcldbg::answerBell {depth level} {
    publish tick $depth $level
    if {[link knocked]} {
        link answered
        publish poll
        if {[call poll $depth $level] eq "1"} {
            publish pause $depth $level
        }
    }
}

# Takes every hook out again. The namespace stays, because running frames may still hold probes.
proc ::tcldbg::detach {} {
    variable attached
    variable subscribers
    if {$attached} {
        set attached 0
        publish detach
        set subscribers {}
        variable linkInterp
        if {[info exists linkInterp]} {
            interp delete $linkInterp
            proc ::tcldbg::link {action args} {
                return [choose [string equal $action exchange] gone 0]
            }
        }
    }
}

# Returns the command that runs the main script. `words` are the script and its arguments as the shell
# decoded them; a host has its own, and gets ours from Python.
proc ::tcldbg::prepareMain {words} {
    variable mainCommand
    lassign [protected call main] encoding givenWords
    if {[llength $givenWords]} {
        set words $givenWords
    }
    set ::argv0 [lindex $words 0]
    set ::argv [lrange $words 1 end]
    set ::argc [llength $::argv]
    set mainCommand [list ::source {*}[expr {$encoding eq "" ? "" : [list -encoding $encoding]}] $::argv0]
    protected publish main
    return $mainCommand
}

proc ::tcldbg::enterMain {} {
    protected publish enterMain
}

# Returns the exit status. Python decides what is printed for an error.
proc ::tcldbg::concludeMain {code result options} {
    if {$code == 0} {
        return 0
    }
    if {$code != 1} {
        set word [expr {$code == 3 ? "break" : $code == 4 ? "continue" : ""}]
        set result [expr {$word eq "" ? "command returned bad code: $code" : "invoked \"$word\" outside of a loop"}]
        set options [dict create -errorinfo $result -errorcode {TCL UNEXPECTED_RESULT_CODE} -errorstack {}]
    }
    set report [protected call uncaught $result $options]
    if {$report ne ""} {
        catch {::tcl::chan::puts stderr $report}
    }
    return 1
}

# tclsh ends by calling `exit`, which the program may have replaced.
proc ::tcldbg::exitMain {status} {
    protected publish exitMain
    uplevel #0 [list exit $status]
}

# The main script in a host, which goes on in its own way afterwards.
proc ::tcldbg::main {} {
    set command [prepareMain {}]
    enterMain
    set code [catch {uplevel #0 $command} result options]
    if {[concludeMain $code $result $options]} {
        protected publish exit
        link exitProcess 1
    }
}
