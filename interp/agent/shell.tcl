# What tclsh, wish and expect do around a script, done for the program's interpreter. Runs in the link's (see boot.tcl).

namespace eval ::tcldbg::shell {
    # Without a display wish has no Tk, and still ends in its own way.
    variable hasTk [expr {[package provide Tk] ne ""}]
    variable isWish [expr {$hasTk || [regexp {^wish[\d.]*$} [file tail [info nameofexecutable]]]}]
    variable isExpect [expr {[package provide Expect] ne ""}]
    # The script and its arguments.
    variable words $::argv
    variable exitHandler ""
    # By the text that the program was shown, the handler with its probes.
    variable probedHandlers {}
}

# Gives the program's interpreter what the shell has given its own. `launch` is from the boot script.
proc ::tcldbg::shell::furnish {launch} {
    variable hasTk
    variable isExpect
    variable words
    if {$hasTk} {
        # Tk has taken its options out of argv, and needs them again for the program's window.
        set words {}
        foreach word [dict get $launch words] {
            lappend words [encoding convertfrom {*}$::tcldbg::link::lenient [encoding system] [binary format H* $word]]
        }
    }
    if {$isExpect} {
        if {[lindex $words 1] eq "--"} {
            set words [lreplace $words 1 1]
        }
        if {[dict get $launch ignoresInterrupt]} {
            # Ctrl-C is to pause the program, but Expect has set a trap of its own that ends it.
            exp_trap SIG_IGN SIGINT
        }
        furnishExpect [dict get $launch skipsRcFiles]
    }
}

proc ::tcldbg::shell::furnishExpect {readsRcFiles} {
    program eval {package require Expect}
    program eval [list set ::auto_path $::auto_path]
    # A trap runs in the interpreter that set it.
    foreach signal {SIGINT SIGTERM} {
        program eval [list exp_trap [exp_trap $signal] $signal]
    }
    interp alias program ::tcldbg::beforeExpectsExit {} ::tcldbg::shell::redirectExitHandler
    foreach command {::exit ::exp_exit} {
        program eval [list trace add execution $command enter ::tcldbg::beforeExpectsExit]
    }
    if {$readsRcFiles} {
        readRcFile $::exp_library/expect.rc "error executing system initialization file"
        foreach name {DOTDIR HOME} {
            if {[info exists ::env($name)]} {
                readRcFile $::env($name)/.expect.rc "error executing file"
                break
            }
        }
    }
}

proc ::tcldbg::shell::readRcFile {path complaint} {
    if {[file readable $path] && [catch {program eval [list source $path]} message]} {
        program eval [list exp_send_error -- "$complaint: $path\r\n$message\r\n"]
        program eval {exit 1}
    }
}

# Expect runs the script of `exit -onexit` in the first interpreter that loaded it, which is this one.
proc ::tcldbg::shell::redirectExitHandler {command operation} {
    variable exitHandler
    variable probedHandlers
    set ours ::tcldbg::shell::runExitHandler
    set handler [exp_exit -onexit]
    if {[string match -o* [lindex $command 1]] && [llength $command] == 2} {
        set shown [program eval [list ::tcldbg::rewrite::unprobed $handler]]
        if {$shown ne $handler} {
            dict set probedHandlers $shown $handler
            exp_exit -onexit $shown
        }
    } elseif {![string match -\[no\]* [lindex $command 1]] && $handler ne $ours} {
        set exitHandler [dict get [dict merge [dict create $handler $handler] $probedHandlers] $handler]
        exp_exit -onexit $ours
    }
}

proc ::tcldbg::shell::runExitHandler {} {
    variable exitHandler
    catch {program eval [list ::tcldbg::uplevel #0 $exitHandler]}
    catch {program eval ::tcldbg::onExit}
}

proc ::tcldbg::shell::main {} {
    variable hasTk
    variable isWish
    variable isExpect
    variable words
    set command [program eval [list ::tcldbg::prepareMain $words]]
    if {$hasTk} {
        # Tk has work pending that needs the window.
        wm withdraw .
        update idletasks
        destroy .
        load {} Tk program
    }
    set title [expr {$isWish ? "Error in startup script: " : ""}]
    program eval [list ::tcldbg::wordUncaught $title [expr {$isExpect ? "\r\n" : "\n"}]]
    while {$command ne ""} {
        set outcome [runScript $command]
        if {![interp exists program]} {
            ::tcldbg::link::exitProcess 0
        }
        set status [program eval [list ::tcldbg::concludeMain {*}$outcome]]
        set command [program eval ::tcldbg::takeRestOfMain]
    }
    if {$isWish} {
        endAsWish $status
    } elseif {$status || [lsearch -exact -index 1 [info loaded] Tk] < 0} {
        exitProgram $status
    } else {
        # Tk has given the shell a main loop. The shell runs that once we return, and then calls `exit`.
        interp alias {} ::exit {} ::tcldbg::shell::exitProgram
    }
}

# Returns the script's code, result and options. An alias keeps `info frame` as deep as it is in the bare shell.
#
# A third interpreter catches the outcome. While Tcl hands an error over it runs the program's traces on errorInfo,
# and a tick during those overwrites the result of this interpreter.
proc ::tcldbg::shell::runScript {command} {
    set catcher [interp create -safe]
    interp alias $catcher sourceMain program {*}$command
    program eval ::tcldbg::enterMain
    lassign [$catcher eval {list [catch sourceMain result options] $result $options}] code result options
    interp delete $catcher
    if {$code == 1} {
        regsub {\n    (invoked from within|while executing)\n"sourceMain"$} [dict get $options -errorinfo] "" errorInfo
        dict set options -errorinfo $errorInfo
    }
    return [list $code $result $options]
}

# tclsh and expect end by calling `exit`, which the program may have replaced.
proc ::tcldbg::shell::exitProgram {status} {
    catch {program eval [list ::tcldbg::exitMain $status]}
    ::tcldbg::link::exitProcess $status
}

# wish never calls `exit`. It goes on to its event loop, and ends with its main window.
proc ::tcldbg::shell::endAsWish {status} {
    if {!$status} {
        catch {program eval {::tcldbg::chan flush stdout}}
        interp alias program ::tcldbg::windowClosed {} apply {args {set ::tcldbg::shell::isClosed 1}}
        if {![catch {program eval {::tcldbg::trace add command . delete ::tcldbg::windowClosed}}]} {
            vwait ::tcldbg::shell::isClosed
        }
    }
    catch {program eval ::tcldbg::onExit}
    if {$status} {
        # So that no binding runs as the windows go.
        interp delete program
        ::tcldbg::link::exitProcess $status
    }
}
