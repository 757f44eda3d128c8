# Putting our traces on the program's commands.

# The execution traces on built-in commands, each as the name of our import, operations and callback.
variable hooks {}
# The name that the stand-in has taken, and the words that it leads to.
variable diversion {}

# Makes the agent safe from a program that looks at its traces or replaces built-in commands.
proc settleIn {} {
    hideOurTraces
    hideOurNames
    followTransforms
    hook proc enter ::tcldbg::onProcEnter
    hook proc enter ::tcldbg::onProcReplaced
    hook exit enter ::tcldbg::onExit
    subscribe detach ::tcldbg::unhookAll
}

# Traces a built-in command under whatever name it has by now.
proc hook {builtin operations callback} {
    variable hooks
    set entry [list $builtin $operations $callback]
    if {$entry ni $hooks && [namespace which ::tcldbg::$builtin] ne ""} {
        trace add execution [namespace origin ::tcldbg::$builtin] $operations $callback
        lappend hooks $entry
    }
    return
}

proc unhook {builtin operations callback} {
    variable hooks
    set entry [list $builtin $operations $callback]
    if {$entry in $hooks && [namespace which ::tcldbg::$builtin] ne ""} {
        trace remove execution [namespace origin ::tcldbg::$builtin] $operations $callback
    }
    set hooks [lsearch -all -inline -not -exact $hooks $entry]
}

proc unhookAll {} {
    variable hooks
    foreach entry $hooks {
        unhook {*}$entry
    }
}

proc isProc {command} {
    return [expr {[namespace origin $command] in [info procs [globQuoted [namespace origin $command]]]}]
}

# Whether it exists, and is neither a proc nor an alias. While a run is recorded, ours stand in for such commands.
proc isWrittenInC {command} {
    if {[namespace which $command] eq "" || [isProc $command]} {
        return 0
    }
    set target [concat [interp alias {} $command] [interp alias {} [string trimleft $command :]]]
    return [expr {$target eq "" || [regexp {^::tcldbg::(journal|replay)::} $target]}]
}

# Only the last part of a qualified pattern is matched as a pattern.
proc globQuoted {name} {
    set tail [namespace tail $name]
    return [string range $name 0 end-[string length $tail]][regsub -all {[][*?\\]} $tail {\\&}]
}

# The command on which a trace sees this subcommand of `namespace`. In Tcl 8.5 it sees all the others too.
proc namespaceCommand {subcommand} {
    return [choose [isTcl85] ::namespace ::tcl::namespace::$subcommand]
}

# What a command word means in a frame; empty if nothing.
proc resolve {level word} {
    return [uplevel #$level [list ::tcl::namespace::which -command $word]]
}

proc withoutOurs {traces} {
    return [lsearch -all -inline -not -glob -index 1 $traces ::tcldbg::*]
}

# Adds or removes an execution trace, on a command that need not exist. Tcl would run one that is added anew
# from inside its own callback again and again.
proc setTrace {isWanted command operations callback} {
    if {[namespace which $command] ne ""} {
        set isThere [expr {[list $operations $callback] in [trace info execution $command]}]
        if {$isWanted != $isThere} {
            trace [choose $isWanted add remove] execution $command $operations $callback
        }
    }
}

# From an enter trace, gives the command that is about to start other arguments; or with `replacement`, runs that
# in its place. Returns 0 where that cannot be done.
#
# Tcl looks a command up again when it has changed during its enter traces, and then finds our stand-in. That is an
# ensemble, which leaves no frame and no line in errorInfo. Each call of it drops one of the old arguments.
proc divert {level command arguments {replacement ""}} {
    variable diversion
    set name [resolve $level [lindex $command 0]]
    # If another of our traces has diverted it, this one sees the new command in its turn.
    if {$name in [list "" ::rename [lindex $diversion 0]] || [llength $command] < 2} {
        return 0
    }
    # An import dispatches to its original without looking it up again, unless our trace is on the import.
    set isImport [expr {[namespace origin $name] ne $name}]
    if {$isImport && [lsearch -index 1 -regexp [trace info execution $name] {^::tcldbg::(\w+::)?on}] < 0} {
        return 0
    }
    if {$replacement eq ""} {
        set replacement [choose [string equal [resolve 0 [lindex $command 0]] $name] [lindex $command 0] $name]
    }
    standInFor [list $replacement {*}$arguments]
    lset diversion 0 $name
    renameQuietly $name ::tcldbg::diverted
    renameUntraced ::tcldbg::standIn $name
    return 1
}

# A command that takes one argument or more, and runs these words instead.
proc standInFor {words} {
    if {[::tcl::namespace::which ::tcldbg::standIn] eq ""} {
        namespace eval empty {::namespace ensemble create -command ::tcldbg::standIn -unknown ::tcldbg::dropArgument}
    }
    variable diversion [list "" $words]
    return ::tcldbg::standIn
}

# Where a command is just now.
proc undiverted {name} {
    variable diversion
    return [choose [string equal $name [lindex $diversion 0]] ::tcldbg::diverted $name]
}

proc dropArgument {standIn args} {
    variable diversion
    if {[lindex $diversion 0] ne ""} {
        lset diversion 1 [withValuesKept [lindex $diversion 1] $args]
    }
    putBackDiverted
    if {[llength $args] > 1} {
        return ::tcldbg::standIn
    }
    return [withListKept [lindex $diversion 1] [lindex $args 0]]
}

# A trace is given copies of the words, as text. A tool's own kind of value may not survive that.
proc withValuesKept {words oldArguments} {
    set index 0
    foreach old [lrange $oldArguments 0 end-1] {
        if {[incr index] < [llength $words] && [::tcl::string::equal $old [lindex $words $index]]} {
            lset words $index $old
        }
    }
    return $words
}

# Tcl runs a list as one command, and compiles a text: errorInfo tells the two apart. Only here is the real word seen.
proc withListKept {words oldLast} {
    set last [lindex $words end]
    # Tcl 8.5 does not tell. There a probe before the command shows that it was written as text.
    if {[lindex [formOf $oldLast] 0] in {list unknown} && [string is list $last] && [list {*}$last] eq $last} {
        lset words end [list {*}$last]
    }
    return $words
}

reentrantCallback putBackDiverted {} {
    variable diversion
    if {[lindex $diversion 0] ne ""} {
        renameUntraced [lindex $diversion 0] ::tcldbg::standIn
        renameQuietly ::tcldbg::diverted [lindex $diversion 0]
        lset diversion 0 ""
    }
}

proc renameQuietly {old new} {
    set traces [removeTraces command $old]
    renameUntraced $old $new
    addTraces command $new $traces
}

# The program's trace on `rename`, as ttrace has one, might call the very command that is out of its place.
proc renameUntraced {old new} {
    set rename [namespace origin ::tcldbg::rename]
    set traces [removeTraces execution $rename]
    rename $old $new
    addTraces execution $rename $traces
}

proc removeTraces {type name} {
    set traces [trace info $type $name]
    foreach entry $traces {
        trace remove $type $name {*}$entry
    }
    return $traces
}

proc addTraces {type name traces} {
    foreach entry [lreverse $traces] {
        trace add $type $name {*}$entry
    }
}

# An import follows a redefinition too. So a built-in command that is about to be overwritten moves aside.
proc onProcEnter {command operation} {
    set ours ::tcldbg::[::tcl::namespace::tail [lindex $command 1]]
    if {[::tcl::namespace::which $ours] ne "" && [llength $command] == 4} {
        protected spareBuiltin $ours [lindex $command 1] [uplevel 1 {::tcl::namespace::current}]
    }
}

proc spareBuiltin {ours name namespace} {
    set origin [namespace origin $ours]
    set defined [choose [string match ::* $name] $name [string trimright $namespace :]::$name]
    if {$origin eq $defined && ![string match ::tcldbg::* $origin] && ![isProc $origin]} {
        renameQuietly $origin ::tcldbg::spared::[namespace tail $ours]
    }
}

proc onExit {args} {
    protected publish exit
}

proc namespaceAt {level} {
    return [uplevel #$level [list ::tcl::namespace::current]]
}

proc allNamespaces {{namespace ::}} {
    set found [list $namespace]
    foreach child [namespace children $namespace] {
        if {$child ne "::tcldbg"} {
            lappend found {*}[allNamespaces $child]
        }
    }
    return $found
}

proc isProcFrame {level} {
    if {$level < 1} {
        return 0
    }
    return [expr {[lindex [::tcl::info::level $level] 0] ni {
        namespace ::namespace ::tcl::namespace::eval ::tcl::namespace::inscope
        oo::define ::oo::define oo::objdefine ::oo::objdefine
    }}]
}

# The name of a local that no program uses. Its unset trace fires when its frame ends.
proc sentinel {} {
    return " tcldbg"
}

proc without {names unwanted} {
    foreach name $unwanted {
        set isUnwanted($name) 1
    }
    set kept {}
    foreach name $names {
        if {![info exists isUnwanted($name)]} {
            lappend kept $name
        }
    }
    return $kept
}
