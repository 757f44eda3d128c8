# The optional C library (native.c). It goes into the link's interpreter, and the program is not told of it.

variable hasLibrary 0

# Only in the main interpreter. Returns what went wrong, if anything.
proc loadLibrary {path} {
    set problem [link loadLibrary $path]
    if {$problem eq ""} {
        variable hasLibrary 1
        rename ::tcl::info::loaded ::tcldbg::realLoaded
        interp alias {} ::tcl::info::loaded {} ::tcldbg::programsLibraries
        subscribe detach ::tcldbg::showOurLibrary
    }
    return $problem
}

proc hasLibrary {} {
    variable hasLibrary
    return $hasLibrary
}

proc showOurLibrary {} {
    rename ::tcl::info::loaded {}
    rename ::tcldbg::realLoaded ::tcl::info::loaded
}

# With an argument, the question is about one interpreter, which is never the link's.
proc programsLibraries {args} {
    if {![llength $args]} {
        return [lsearch -all -inline -not -exact -index 1 [realLoaded] Tcldbg]
    } elseif {[catch {realLoaded {*}$args} answer options]} {
        return -code error -errorcode [dict get $options -errorcode] [string map {realLoaded {info loaded}} $answer]
    }
    return $answer
}
