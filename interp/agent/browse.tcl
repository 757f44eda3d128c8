# The live interpreter, for the browser; and logging the calls of chosen procs.

namespace eval ::tcldbg {
    variable loggedProcs {}
}

proc ::tcldbg::commandTraces {name} {
    return [withoutOurs [concat [trace info execution $name] [trace info command $name]]]
}

# Its children, its procs as {holder arguments traces}, other commands that carry traces, and its variables.
proc ::tcldbg::browseNamespace {namespace} {
    set children [lsearch -all -inline -not -exact [lsort -dictionary [namespace children $namespace]] ::tcldbg]
    set procs {}
    set traced {}
    foreach name [lsort -dictionary [info commands [string trimright $namespace :]::*]] {
        if {[isProc $name] && [namespace origin $name] eq $name} {
            set holder [list proc $name {}]
            lappend procs [list $holder [argumentsOf $holder] [commandTraces $name]]
        } elseif {[llength [commandTraces $name]]} {
            lappend traced [list $name [commandTraces $name]]
        }
    }
    return [list $children $procs $traced [namespaceVariables $namespace]]
}

proc ::tcldbg::isProgramsObject {name} {
    return [expr {![regexp {^::(oo::(?!Obj\d+$)|itcl::)} $name]}]
}

proc ::tcldbg::browseClasses {} {
    return [lmap class [lsort -dictionary [allClasses]] {
        if {![isProgramsObject $class]} {
            continue
        }
        list $class [info class superclasses $class] [info class mixins $class]
    }]
}

proc ::tcldbg::browseMethods {kind owner} {
    return [lmap holder [methodsOf $kind $owner] {list $holder [argumentsOf $holder] {}}]
}

proc ::tcldbg::browseObjects {count} {
    set objects {}
    foreach class [allClasses] {
        foreach object [info class instances $class] {
            if {[isProgramsObject $object] && ![info object isa class $object]} {
                lappend objects $object
            }
        }
    }
    set objects [lsort -dictionary -unique $objects]
    return [list [llength $objects] [lmap object [lrange $objects 0 $count-1] {
        list $object [info object class $object] [commandTraces $object]
    }]]
}

proc ::tcldbg::browsePackages {} {
    return [lmap name [lsort -dictionary [package names]] {
        expr {[package provide $name] eq "" ? [continue] : [list $name [package provide $name]]}
    }]
}

proc ::tcldbg::logCalls {names} {
    variable loggedProcs
    foreach name $loggedProcs {
        if {[namespace which $name] ne ""} {
            trace remove execution $name {enter leave} ::tcldbg::onLoggedCall
        }
    }
    set loggedProcs {}
    foreach holder [expr {[llength $names] ? [procs] : {}}] {
        set full [lindex $holder 1]
        foreach name $names {
            set ending ::[string trimleft $name :]
            if {[string range $full end-[expr {[string length $ending] - 1}] end] eq $ending} {
                trace add execution $full {enter leave} ::tcldbg::onLoggedCall
                lappend loggedProcs $full
                break
            }
        }
    }
    return $names
}

proc ::tcldbg::onLoggedCall {command args} {
    variable busy
    if {!$busy} {
        set busy 1
        set outcome [lmap part [lrange $args 0 end-1] {preview $part}]
        note traced [expr {[info level] - 1}] [preview $command] $outcome
        set busy 0
    }
    return
}

::tcldbg::subscribe detach {::tcldbg::logCalls {}}
