# The live interpreter, for the browser.

proc commandTraces {name} {
    set traces [withoutOurs [concat [trace info execution $name] [trace info command $name]]]
    return [lmap entry $traces {lset entry 1 [rewrite::unprobed [lindex $entry 1]]}]
}

# Its children, its procs as {holder arguments traces}, other commands that carry traces, and its variables.
proc browseNamespace {namespace} {
    set children [lsearch -all -inline -not -exact [lsort -dictionary [namespace children $namespace]] ::tcldbg]
    set procs {}
    set traced {}
    foreach name [lsort -dictionary [info commands [string trimright $namespace :]::*]] {
        if {[isProc $name] && [namespace origin $name] eq $name} {
            set holder [list proc $name {}]
            lappend procs [list $holder [rewrite::argumentsOf $holder] [commandTraces $name]]
        } elseif {[llength [commandTraces $name]]} {
            lappend traced [list $name [commandTraces $name]]
        }
    }
    return [list $children $procs $traced [variables::namespaceVariables $namespace]]
}

proc isProgramsObject {name} {
    return [expr {![regexp {^::(oo::(?!Obj\d+$)|itcl::)} $name]}]
}

proc browseClasses {} {
    return [lmap class [lsort -dictionary [rewrite::allClasses]] {
        if {![isProgramsObject $class]} {
            continue
        }
        list $class [info class superclasses $class] [info class mixins $class]
    }]
}

proc browseMethods {kind owner} {
    return [lmap holder [rewrite::methodsOf $kind $owner] {list $holder [rewrite::argumentsOf $holder] {}}]
}

proc browseObjects {count} {
    set objects {}
    foreach class [rewrite::allClasses] {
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

proc browsePackages {} {
    return [lmap name [lsort -dictionary [package names]] {
        expr {[package provide $name] eq "" ? [continue] : [list $name [package provide $name]]}
    }]
}

proc classOf {object} {
    return [info object class $object]
}
