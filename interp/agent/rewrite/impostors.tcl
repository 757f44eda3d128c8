# Commands of the program's own that have the name of a built-in one.
#
# A probe goes into the body of `proc` or `foreach` before the file runs. If the program has by then put another
# command there, that may treat the body as data. So it gets the text as written, which is followed from there.

variable takeBodies {
    after apply bind catch dict eval fileevent for foreach if lmap namespace proc switch time try uplevel while
}

proc followImpostors {} {
    traceImpostors
    foreach builtin {proc rename interp} {
        hook $builtin leave ::tcldbg::rewrite::noteName
    }
}

# After `proc NAME`, `rename OLD NAME` and `interp alias {} NAME`.
callback noteName {command code result operation} {
    variable takeBodies
    set name [lindex $command [expr {[llength $command] == 3 ? 2 : [llength $command] == 4 ? 1 : 3}]]
    if {[::tcl::namespace::tail $name] in $takeBodies} {
        protected rewrite::traceImpostors
    }
}

proc traceImpostors {} {
    variable takeBodies
    traceReceivers
    foreach name $takeBodies {
        if {[namespace which ::$name] ne "" && ![isWrittenInC ::$name]} {
            setTrace 1 ::$name enter ::tcldbg::rewrite::giveAsWritten
        }
    }
}

callback giveAsWritten {command operation} {
    if {[::tcl::string::first ::tcldbg:: $command] >= 0} {
        set words [lmap word [lrange $command 1 end] {unprobed $word}]
        if {$words ne [lrange $command 1 end]} {
            protected rewrite::awaitCopy [join $words \n]
            protected call replaced [::tcl::namespace::tail [lindex $command 0]]
            divert [expr {[info level] - 1}] $command $words
        }
    }
}
