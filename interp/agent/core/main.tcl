# Running the main script as tclsh would.

variable concluding 0
variable restOfMain ""
# Those of the shell or host, from before the script began.
variable predefinedGlobals {}

# Returns the command that runs the main script. `words` are the script and its arguments as the shell
# decoded them; a host has its own, and gets ours from Python.
proc prepareMain {words} {
    lassign [protected call mainScript] encoding givenWords
    if {[llength $givenWords]} {
        set words $givenWords
    }
    set ::argv0 [lindex $words 0]
    set ::argv [lrange $words 1 end]
    set ::argc [llength $::argv]
    variable predefinedGlobals [info vars ::*]
    protected call entry
    return [list ::source {*}[expr {$encoding eq "" ? "" : [list -encoding $encoding]}] $::argv0]
}

proc enterMain {} {
    protected publish enterMain
}

# Returns the exit status. Python decides what is printed for an error, or leaves something for `takeRestOfMain`.
proc concludeMain {code result options} {
    variable concluding
    variable restOfMain
    if {$code == 0} {
        protected publish mainEnded
        return 0
    }
    if {$code != 1} {
        set word [expr {$code == 3 ? "break" : $code == 4 ? "continue" : ""}]
        set result [expr {$word eq "" ? "command returned bad code: $code" : "invoked \"$word\" outside of a loop"}]
        set options [dict create -errorinfo $result -errorcode {TCL UNEXPECTED_RESULT_CODE} -errorstack {}]
    }
    set concluding 1
    set report [protected call uncaught $result $options]
    set concluding 0
    if {$restOfMain ne ""} {
        return 0
    }
    printUncaught $report $options
    return 1
}

# Whether the program is stopped at an error that has ended its main script.
proc isConcluding {} {
    variable concluding
    return $concluding
}

proc resumeMain {command} {
    variable restOfMain $command
}

# The command to run as the main script, if the user goes on after its error.
proc takeRestOfMain {} {
    variable restOfMain
    set command $restOfMain
    set restOfMain ""
    return $command
}

# tclsh ends by calling `exit`, which the program may have replaced.
proc exitMain {status} {
    protected publish exitMain
    uplevel #0 [list exit $status]
}

# The main script in a host, which goes on in its own way afterwards.
#
# It has no loop: once stepping has made its bytecode stale, a loop's body would pass for the program's code.
proc main {{command ""}} {
    if {$command eq ""} {
        set command [prepareMain {}]
    }
    enterMain
    set code [catch {uplevel #0 $command} result options]
    protected publish leaveMain
    if {[concludeMain $code $result $options]} {
        protected publish exit
        link exitProcess 1
    } elseif {$::tcldbg::restOfMain ne ""} {
        tailcall main [takeRestOfMain]
    }
}

proc libraryFolders {} {
    set folders [lmap name {::tcl_library ::tk_library} {expr {[info exists $name] ? [set $name] : [continue]}}]
    # Modules such as tcltest and msgcat lie beside the library, and Tk may be loaded later.
    set parent [file dirname [lindex $folders 0]]
    lappend folders $parent/tcl8 $parent/tcl9 $parent/tk[info tclversion]
    # Where the library is in a zip archive, they lie beside the shell.
    lappend folders [file dirname [file dirname [info nameofexecutable]]]/lib/tcl9
    return [lmap folder $folders {file normalize $folder}]
}

proc currentScript {} {
    return [info script]
}

proc commandsRun {} {
    return [info cmdcount]
}

# Makes Tcl remember the lines of bodies that are handed to procs. It slows calls by a fifth.
proc debugFrames {} {
    interp debug {} -frame 1
    return
}

proc predefinedGlobals {} {
    variable predefinedGlobals
    return $predefinedGlobals
}
