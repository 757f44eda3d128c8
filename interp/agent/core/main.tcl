# Running the main script as tclsh would.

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
    protected call entry
    return [list ::source {*}[expr {$encoding eq "" ? "" : [list -encoding $encoding]}] $::argv0]
}

proc enterMain {} {
    protected publish enterMain
}

# Returns the exit status. Python decides what is printed for an error.
proc concludeMain {code result options} {
    if {$code == 0} {
        return 0
    }
    if {$code != 1} {
        set word [expr {$code == 3 ? "break" : $code == 4 ? "continue" : ""}]
        set result [expr {$word eq "" ? "command returned bad code: $code" : "invoked \"$word\" outside of a loop"}]
        set options [dict create -errorinfo $result -errorcode {TCL UNEXPECTED_RESULT_CODE} -errorstack {}]
    }
    printUncaught [protected call uncaught $result $options] $options
    return 1
}

# tclsh ends by calling `exit`, which the program may have replaced.
proc exitMain {status} {
    protected publish exitMain
    uplevel #0 [list exit $status]
}

# The main script in a host, which goes on in its own way afterwards.
proc main {} {
    set command [prepareMain {}]
    enterMain
    set code [catch {uplevel #0 $command} result options]
    if {[concludeMain $code $result $options]} {
        protected publish exit
        link exitProcess 1
    }
}

proc libraryFolders {} {
    set folders [lmap name {::tcl_library ::tk_library} {expr {[info exists $name] ? [set $name] : [continue]}}]
    # Modules such as tcltest and msgcat lie beside the library, and Tk may be loaded later.
    set parent [file dirname [lindex $folders 0]]
    lappend folders $parent/tcl8 $parent/tcl9 $parent/tk[info tclversion]
    return [lmap folder $folders {file normalize $folder}]
}

proc currentScript {} {
    return [info script]
}

# Makes Tcl remember the lines of bodies that are handed to procs. It slows calls by a fifth.
proc debugFrames {} {
    interp debug {} -frame 1
    return
}
