# The agent's own names for Tcl's commands, which the program cannot take away.

# Runs a script with ::auto_import out of the way. `namespace import` calls it, and it would read every tclIndex
# and set ::errorInfo.
proc withoutAutoImport {script} {
    set autoImport [::namespace which ::auto_import]
    if {$autoImport ne ""} {
        rename $autoImport ::tcldbg::autoImport
    }
    uplevel 1 $script
    if {$autoImport ne ""} {
        rename ::tcldbg::autoImport $autoImport
    }
}

# Imports follow a command through a rename, so a program that wraps `proc` or `source` does not get our calls. They
# also compile inline while the originals carry execution traces.
::apply {{} {
    set exported [::namespace eval :: {namespace export}]
    ::namespace eval :: {namespace export *}
    set names {
        append apply array break catch chan concat continue dict error eval exit expr file for foreach format if incr
        info interp join lappend lassign lindex linsert list llength lrange lrepeat lreverse lsearch lset lsort
        namespace open proc regexp regsub rename return set source split string subst switch unset uplevel upvar
        variable while
    }
    if {[::info tclversion] ne "8.5"} {
        # On 8.5 these would be the program's own.
        lappend names coroutine lmap tailcall try zlib
    }
    withoutAutoImport {
        foreach name $names {
            if {[::info commands ::$name] eq "" || [::info commands ::tcldbg::$name] ne ""} {
                continue
            } elseif {[::namespace ensemble exists ::$name]} {
                ::namespace ensemble create -command ::tcldbg::$name -map [::namespace ensemble configure ::$name -map]
            } else {
                ::namespace import -force ::$name
            }
        }
    }
    ::namespace eval :: [list namespace export -clear {*}$exported]
} ::tcldbg}

# Test suites and sandboxes delete each namespace that they do not know.
proc hideOurNamespace {} {
    if {[namespace which ::tcldbg::realChildren] eq ""} {
        rename ::tcl::namespace::children ::tcldbg::realChildren
        interp alias {} ::tcl::namespace::children {} ::tcldbg::programsNamespaces
    }
}

proc showOurNamespace {} {
    rename ::tcl::namespace::children {}
    rename ::tcldbg::realChildren ::tcl::namespace::children
}

proc programsNamespaces {args} {
    set space [uplevel 1 {::tcl::namespace::current}]
    set exists [expr {![llength $args] || [uplevel 1 [list ::tcl::namespace::exists [lindex $args 0]]]}]
    if {[llength $args] > 2} {
        return -code error -errorcode {TCL WRONGARGS} {wrong # args: should be "namespace children ?name? ?pattern?"}
    } elseif {!$exists} {
        set name [lindex $args 0]
        return -code error -errorcode [list TCL LOOKUP NAMESPACE $name] \
            "namespace \"$name\" not found[expr {[string match ::* $name] ? "" : " in \"$space\""}]"
    }
    return [withoutOurNamespace [uplevel 1 [list ::tcldbg::realChildren {*}$args]]]
}

proc withoutOurNamespace {names} {
    return [lsearch -all -inline -not -exact $names ::tcldbg]
}
