# Telling Python of each command of the host's that the script calls, and of none that those call in turn.

variable valueLength 80
# For each traced command that is running: when it started, or nothing if it is not shown.
variable running {}
variable isInShown 0
variable traced

proc followToolCommands {length} {
    variable valueLength $length
    setTrace 1 ::load leave ::tcldbg::tools::onLoad
    traceCommands 1
}

# The procs that exist before the script starts are the host's, unless they are Tcl's own.
proc traceCommands {withProcs} {
    variable traced
    set ofTcl {^::(tcl::|oo::|auto_|tcl[A-Z_]|(unknown|history|clock|source|exit|parray|pkg_mkIndex)$)}
    foreach namespace [allNamespaces] {
        foreach name [info commands [string trimright $namespace :]::*] {
            if {[info exists traced($name)] || [regexp $ofTcl $name] || [namespace origin $name] ne $name} {
                continue
            }
            if {[isProc $name] ? $withProcs : [isTools $name]} {
                set traced($name) {}
                trace add execution $name enter ::tcldbg::tools::onEnter
                trace add execution $name leave ::tcldbg::tools::onLeave
            }
        }
    }
}

proc isTools {name} {
    if {[outside::isPure $name] || ![isWrittenInC $name] || [string match ::tcldbg* $name]} {
        return 0
    }
    if {[namespace ensemble exists $name] || [info object isa object $name]} {
        return 0
    }
    return [expr {[outside::kindOf $name] in {host expect interact spawn} && $name ni {::zlib ::unload}
        || [regexp {^::(exp_)?send} $name]}]
}

callback onLoad {args} {
    protected tools::traceCommands 0
}

callback onEnter {command operation} {
    variable running
    variable isInShown
    variable valueLength
    set started {}
    if {!$isInShown} {
        set words [lmap word $command {preview $word $valueLength}]
        if {[protected call toolCommandStarts $words [expr {[info frame] - 2}] [expr {[info level] - 1}]] eq "1"} {
            set isInShown 1
            set started [::tcl::clock::microseconds]
        }
    }
    lappend running $started
}

callback onLeave {command code result operation} {
    variable running
    variable valueLength
    set started [lindex $running end]
    set running [lrange $running 0 end-1]
    if {$started ne ""} {
        variable isInShown 0
        set elapsed [expr {[::tcl::clock::microseconds] - $started}]
        protected call toolCommandEnded $elapsed [expr {$code == 1}] [preview $result $valueLength]
    }
}
