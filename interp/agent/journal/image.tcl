# What the interpreter holds that the program has not made: Tcl's library, a host's procs, a package written in C.
# A replay starts from this image, and so needs none of them.

proc isOutside {command} {
    if {[hidesOurLibrary $command]} {
        return 1
    }
    if {[outside::isPure $command] || [regexp {^::tcldbg} $command] || [isWrapper $command]} {
        return 0
    }
    if {[namespace origin $command] ne $command || ![isWrittenInC $command] || $command eq "::source"} {
        return 0
    }
    set isMadeByTcl [expr {[namespace ensemble exists $command] || [info object isa object $command]}]
    return [expr {!$isMadeByTcl && $command ni [liveCoroutines]}]
}

# It is an alias of the agent's, in the place of a command that a replay does not have.
proc hidesOurLibrary {command} {
    return [string equal [interp alias {} $command] ::tcldbg::programsLibraries]
}

# As a dict whose keys are each a kind and a name.
proc allNames {} {
    set names {}
    foreach namespace [lsearch -all -inline -not -regexp [allNamespaces] {^::oo(::|$)}] {
        set prefix [string trimright $namespace :]::
        foreach {kind found} [list namespace [list $namespace] variable [info vars $prefix*] \
            command [info commands $prefix*]] {
            foreach name $found {
                dict set names [list $kind $name] {}
            }
        }
    }
    foreach name [package names] {
        dict set names [list package $name [package provide $name] [package versions $name]] {}
    }
    return $names
}

# The entries for all that is not among `known`. It also wraps the outside commands that it finds.
proc imageSince {known} {
    dict unset known {variable ::auto_path}
    set entries {}
    set late [list [list unknown [package unknown] [namespace eval :: {namespace unknown}]]]
    set outside {}
    set imports {}
    foreach key [dict keys [allNames]] {
        lassign $key kind name
        if {[dict exists $known $key] || [regexp {^::tcldbg} $name]} {
            continue
        }
        switch -- $kind {
            namespace {
                lappend entries [list namespace $name [namespace eval $name {::namespace export}]]
                lappend late [list path $name [namespace eval $name {::namespace path}]]
            }
            variable {
                lappend entries {*}[variableEntries $name]
                foreach each [lreverse [withoutOurs [trace info variable $name]]] {
                    lappend late [list trace $name {*}$each]
                }
            }
            package {
                set scripts [lmap version [package versions $name] {list $version [package ifneeded $name $version]}]
                lappend entries [list package $name [package provide $name] $scripts]
            }
            command {
                if {[namespace origin $name] ne $name} {
                    lappend imports $name [namespace origin $name]
                } elseif {[isOutside $name]} {
                    dict set outside $name [outside::kindOf $name]
                } else {
                    lappend entries {*}[commandEntries $name]
                }
            }
        }
    }
    dict for {name kind} $outside {
        wrap $name $kind
        lappend entries [list outside $name $name $kind]
    }
    # An import has followed its original to the new name.
    foreach {name origin} $imports {
        if {[dict exists $outside $origin]} {
            rename $name {}
            standIn $name $origin [dict get $outside $origin]
            lappend entries [list outside $name $origin [dict get $outside $origin]]
        } elseif {![string match ::tcldbg* $origin]} {
            lappend entries [list import $name $origin]
        }
    }
    followSources
    return [list {*}$entries {*}$late]
}

proc variableEntries {name} {
    set held [variables::peek 0 $name]
    if {$name eq "::tcl_precision"} {
        return
    } elseif {$held eq "array"} {
        return [list [list array $name [variables::peekElements 0 $name]]]
    }
    return [list [list variable $name {*}[lrange $held 1 1]]]
}

proc commandEntries {name} {
    if {[isProc $name]} {
        set holder [list proc $name {}]
        return [list [list proc $name [rewrite::argumentsOf $holder] [rewrite::originalBody $holder]]]
    }
    if {[outside::isPure $name] || $name eq "::source" || [isWrapper $name]} {
        return
    }
    if {[namespace ensemble exists $name]} {
        return [list [list ensemble $name [namespace ensemble configure $name]]]
    }
    set target [choose [llength [interp alias {} $name]] [interp alias {} $name] \
        [interp alias {} [string trimleft $name :]]]
    if {![llength $target]} {
        giveUp "the object or coroutine $name is older than the recording"
    } elseif {![string match ::tcldbg* [lindex $target 0]]} {
        return [list [list alias $name $target]]
    }
}
