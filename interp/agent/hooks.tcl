# Putting our traces on the program's commands, and keeping them out of its sight.

namespace eval ::tcldbg {
    # The execution traces on built-in commands, each as the name of our import, operations and callback.
    variable hooks {}
}

# Traces a built-in command under whatever name it has by now.
proc ::tcldbg::hook {builtin operations callback} {
    variable hooks
    set entry [list $builtin $operations $callback]
    if {$entry ni $hooks && [namespace which ::tcldbg::$builtin] ne ""} {
        trace add execution [namespace origin ::tcldbg::$builtin] $operations $callback
        lappend hooks $entry
    }
}

proc ::tcldbg::unhook {builtin operations callback} {
    variable hooks
    set entry [list $builtin $operations $callback]
    if {$entry in $hooks && [namespace which ::tcldbg::$builtin] ne ""} {
        trace remove execution [namespace origin ::tcldbg::$builtin] $operations $callback
    }
    set hooks [lsearch -all -inline -not -exact $hooks $entry]
}

proc ::tcldbg::unhookAll {} {
    variable hooks
    foreach entry $hooks {
        unhook {*}$entry
    }
    if {[namespace which ::trace] ne "" && [namespace origin ::trace] eq "::tcldbg::trace"} {
        rename ::trace {}
        rename ::tcldbg::trace ::trace
        shareTrace
    }
}

proc ::tcldbg::isProc {command} {
    return [expr {[namespace origin $command] in [info procs [globQuoted [namespace origin $command]]]}]
}

# Only the last part of a qualified pattern is matched as a pattern.
proc ::tcldbg::globQuoted {name} {
    set tail [namespace tail $name]
    return [string range $name 0 end-[string length $tail]][regsub -all {[][*?\\]} $tail {\\&}]
}

# What a command word means in a frame; empty if nothing.
proc ::tcldbg::resolve {level word} {
    return [uplevel #$level [list ::tcl::namespace::which -command $word]]
}

proc ::tcldbg::withoutOurs {traces} {
    return [lsearch -all -inline -not -glob -index 1 $traces ::tcldbg::*]
}

# From an enter trace, makes Tcl run `words` in place of the command that is about to start. Tcl looks a
# command up again when it has changed during its enter traces, and then finds a stand-in, which puts the
# original back and leaves no frame behind. Returns 0 where that cannot be done.
proc ::tcldbg::divert {level word words} {
    set command [resolve $level $word]
    if {$command eq "" || $command in {::apply ::rename}} {
        return 0
    }
    # An import dispatches to its original without looking it up again, unless our trace is on the import.
    set isImport [expr {[namespace origin $command] ne $command}]
    if {$isImport && [lsearch -index 1 [trace info execution $command] ::tcldbg::on*] < 0} {
        return 0
    }
    set namespace [uplevel #$level {::tcldbg::namespace current}]
    renameQuietly $command ::tcldbg::diverted
    set body "[list ::tcldbg::protected undivert $command]\n[list ::tcldbg::tailcall {*}$words]"
    interp alias {} $command {} ::tcldbg::apply [list args $body $namespace]
    return 1
}

proc ::tcldbg::undivert {command} {
    rename $command {}
    renameQuietly ::tcldbg::diverted $command
}

proc ::tcldbg::renameQuietly {old new} {
    set traces [removeTraces command $old]
    rename $old $new
    addTraces command $new $traces
}

proc ::tcldbg::removeTraces {type name} {
    set traces [trace info $type $name]
    foreach entry $traces {
        trace remove $type $name {*}$entry
    }
    return $traces
}

proc ::tcldbg::addTraces {type name traces} {
    foreach entry [lreverse $traces] {
        trace add $type $name {*}$entry
    }
}

proc ::tcldbg::shareTrace {} {
    proc ::tcldbg::trace {args} {
        tailcall ::trace {*}$args
    }
}

# The real `trace` becomes ours, and the program gets an import of it, so only its calls are looked at.
proc ::tcldbg::hideOurTraces {} {
    if {[namespace which ::trace] eq "" || [isProc ::trace]} {
        shareTrace
        return
    }
    if {[namespace which ::tcldbg::trace] ne ""} {
        rename ::tcldbg::trace {}
    }
    rename ::trace ::tcldbg::trace
    namespace export trace
    # As in core.tcl, auto_import must not run.
    set autoImport [namespace which ::auto_import]
    if {$autoImport ne ""} {
        rename $autoImport ::tcldbg::autoImport
    }
    namespace eval :: {namespace import ::tcldbg::trace}
    if {$autoImport ne ""} {
        rename ::tcldbg::autoImport $autoImport
    }
    namespace export -clear
    trace add execution ::trace enter ::tcldbg::onTrace
}

proc ::tcldbg::onTrace {command operation} {
    if {[lindex $command 1] in {i in inf info vi vin vinf vinfo}} {
        protected maskTraceInfo $command [expr {[info level] - 1}]
    }
}

proc ::tcldbg::maskTraceInfo {command level} {
    if {![catch {uplevel #$level [list ::tcldbg::trace {*}[lrange $command 1 end]]} traces]} {
        set theirs [withoutOurs $traces]
        if {[llength $theirs] < [llength $traces]} {
            divert $level [lindex $command 0] [list ::tcldbg::list {*}$theirs]
        }
    }
}

# An import follows a redefinition too. So a built-in command that is about to be overwritten moves aside.
proc ::tcldbg::onProcEnter {command operation} {
    set ours ::tcldbg::[::tcl::namespace::tail [lindex $command 1]]
    if {[::tcl::namespace::which $ours] ne "" && [llength $command] == 4} {
        protected spareBuiltin $ours [lindex $command 1] [uplevel 1 {::tcl::namespace::current}]
    }
}

proc ::tcldbg::spareBuiltin {ours name namespace} {
    set origin [namespace origin $ours]
    set defined [choose [string match ::* $name] $name [string trimright $namespace :]::$name]
    if {$origin eq $defined && ![string match ::tcldbg::* $origin] && ![isProc $origin]} {
        renameQuietly $origin ::tcldbg::spared::[namespace tail $ours]
    }
}

proc ::tcldbg::onExit {args} {
    protected publish exit
}

::tcldbg::hideOurTraces
::tcldbg::hook proc enter ::tcldbg::onProcEnter
::tcldbg::hook exit enter ::tcldbg::onExit
::tcldbg::subscribe detach ::tcldbg::unhookAll
