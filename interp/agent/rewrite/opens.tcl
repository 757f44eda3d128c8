# The files that the program reads itself. A host evaluates its scripts that way, and so do readers of settings.

# By path, the channel that each of the last ones was opened as, oldest first.
variable openedFiles {}
variable announcedNames {}

# Python hears at once of a file whose name matches one of these patterns.
proc followOpens {names} {
    variable announcedNames $names
    hook open leave ::tcldbg::rewrite::onOpened
    if {"*" in $names} {
        setTrace 1 ::tcl::info::script leave ::tcldbg::rewrite::onScriptNamed
    }
}

# A reader that is written in C opens no channel, but tells `info script` what it is about to evaluate.
callback onScriptNamed {command code path operation} {
    if {!$code && [llength $command] == 2 && ![string match ::tcldbg::* [uplevel 1 ::tcl::namespace::current]]} {
        if {![interp issafe] && [file isfile $path]} {
            protected call opened [file normalize $path]
        }
    }
}

callback onOpened {command code channel operation} {
    variable openedFiles
    variable announcedNames
    lassign $command - path access
    if {!$code && $access in {"" r rb RDONLY} && ![string match |* $path]} {
        set path [file normalize $path]
        dict unset openedFiles $path
        dict set openedFiles $path $channel
        if {[dict size $openedFiles] > 40} {
            set openedFiles [lrange $openedFiles end-39 end]
        }
        if {"*" in $announcedNames || [file tail $path] in $announcedNames} {
            protected call opened $path
        }
    }
}

# Newest first, with how far each has been read, or -1 once it is closed. The script that runs comes last.
proc readPositions {} {
    variable openedFiles
    set positions {}
    set channels [chan names]
    foreach {channel path} [lreverse $openedFiles] {
        set position -1
        if {$channel in $channels} {
            catch {set position [chan tell $channel]}
            # An older file had a channel of this name.
            set channels [without $channels [list $channel]]
        }
        lappend positions [list $path $position]
    }
    if {[info script] ne "" && ![interp issafe]} {
        lappend positions [list [file normalize [info script]] 0]
    }
    return $positions
}
