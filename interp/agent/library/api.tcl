# The agent's half of the Python API: evaluating scripts, and calling Python commands and trace callbacks.

# Where `catch` leaves an outcome, and `info default` a value.
variable result
variable options
# The `info frame` depth of the script that Python is evaluating.
variable base 0
# For each Python trace that has not been removed, the present name of what it traces.
variable traced
array set traced {}
# The levels of the methods and lambdas that are inside an `uplevel`.
variable hiddenLevels {}

# Scripts are evaluated from the link, so that no frame of the agent lies under them.
link namespace eval ::tcldbg::link {
    proc serve {} {
        set outcome {}
        while 1 {
            set outcome [cancellable {} [lindex [exchange {} [list call idle {*}$outcome]] 1]]
        }
    }

    # Ends the evaluation past every `catch`. A host's main interpreter would lose our loop with it.
    proc unwind {} {
        variable inPlace
        if {!$inPlace} {
            interp cancel -unwind program
        }
    }

    if {!$inPlace} {
        interp alias {} ::tcldbg::main {} ::tcldbg::link::serve
    }
}

proc start {} {
    interp alias {} ::tcldbg::main {} ::tcldbg::link serve
    set ::argv0 [info nameofexecutable]
    info script ""
    if {[startTicking 20 0]} {
        trace add execution ::interp leave ::tcldbg::library::freeChild
    }
    followCoroutines
}

proc freeChild {command code path op} {
    if {$code == 0 && [string match cr* [lindex $command 1]]} {
        liftTimeLimit $path
    }
}

# Python sends `end [catch [begin SCRIPT] ...]`. As a computed word, the script counts its lines from 1.
proc begin {script} {
    variable base [info frame]
    return $script
}

proc end {code} {
    variable result
    variable options
    return [list $code $result $options]
}

# Through `interp eval`, so that the script cannot yield and leave Python waiting for its answer.
proc evaluateAt {level script} {
    variable base
    set outerBase $base
    # tclint-disable-next-line command-args
    lassign [interp eval {} [list ::tcldbg::uplevel #$level $script]] code result options
    set base $outerBase
    if {$code == 1 && [dict exists $options -errorstack]} {
        set stack [dict get $options -errorstack]
        while {[lindex $stack end-1] eq "UP"} {
            set stack [lrange $stack 0 end-2]
        }
        dict set options -errorstack $stack
        # Raising it again is the only way to correct `info errorstack`.
        catch {return -options $options $result}
    }
    return [list $code $result $options]
}

# Calls Python for the proc above, which is `gap` frames from the program's command. Returns the words
# for that proc's `return`. Under a step trace `if` and `expr` are frames too, so none may be in between.
proc callback {id gap args} {
    variable base
    set depth [info frame]
    set answer [call callback $id [expr {[info level] - 2}] $base [expr {$depth - 1 - $gap}] {*}$args]
    if {$answer eq "unwind"} {
        link unwind
        return {-code error -errorcode {TCL CANCEL} interrupted}
    }
    if {[llength $answer] > 1 && [catch {return {*}$answer} message options] == 1} {
        return [list -code error -errorcode [dict get $options -errorcode] $message]
    }
    return $answer
}

proc command {id args} {
    return {*}[callback $id 1 {*}$args]
}

proc onVariable {id name index op} {
    variable traced
    if {![info exists traced($id)]} {
        # It was removed from a frame that could not see the variable.
        foreach variable [list $name ${name}($index)] {
            untrace [expr {[info level] - 1}] variable $variable $id
        }
        return
    }
    return {*}[callback $id 2 $name $index $op]
}

proc onCommand {id old new op} {
    return {*}[callback $id 2 $old $new $op]
}

proc onExecution {id command args} {
    variable hiddenLevels
    set namespace [uplevel 1 ::tcl::namespace::current]
    if {[string match ::tcldbg::* $command] || [string match ::tcldbg::* ${namespace}::]} {
        return
    }
    set level [expr {[info level] - 1}]
    set hidden [expr {[llength $hiddenLevels] && $level < [::tcl::mathfunc::max {*}$hiddenLevels]}]
    set depth [info frame]
    set frame {}
    if {!$hidden && ![isLambda $level] && ![isUnsafeMethod $level]} {
        set frame [uplevel 1 [list ::tcl::info::frame [expr {$depth - 2}]]]
    }
    # Should the callback fail, the error stack starts at the traced command and not at this proc.
    return -errorstack [list INNER $command] {*}[callback $id 2 $frame $command {*}$args]
}

proc hasUnsafeMethod {} {
    for {set level 1} {$level < [info level]} {incr level} {
        if {[isUnsafeMethod $level]} {
            return 1
        }
    }
    return 0
}

# A script under `uplevel` belongs, for `info frame`, to a frame that `info level` no longer shows.
proc onUplevel {command args} {
    variable hiddenLevels
    set level [expr {[info level] - 1}]
    if {$args ne "enter"} {
        if {[lindex $hiddenLevels end] eq $level && [mayBecomeUnsafe $level]} {
            set hiddenLevels [lrange $hiddenLevels 0 end-1]
        }
    } elseif {[mayBecomeUnsafe $level]} {
        lappend hiddenLevels $level
    }
}

proc mayBecomeUnsafe {level} {
    return [expr {[isLambda $level] || [mayBeMethod $level] || [isUnsafeMethod $level]}]
}

# Notes what the trace `id` has just been put on, so that it can be removed from any frame.
proc remember {id kind name} {
    variable traced
    if {$kind eq "variable"} {
        regexp {^(.*?)(\(.*\))?$} $name -> array index
        set qualified [uplevel 1 [list ::tcl::namespace::which -variable $array]]
        set traced($id) [list $name {*}[expr {$qualified eq "" ? "" : [list $qualified$index]}]]
        return
    }
    set name [uplevel 1 [list ::tcl::namespace::which $name]]
    set traced($id) [list $name]
    trace add command $name {rename delete} [list ::tcldbg::library::follow $id]
    watchUplevel
}

proc watchUplevel {} {
    variable traced
    if {[namespace which ::uplevel] eq ""} {
        return
    }
    set watch {{enter leave} ::tcldbg::library::onUplevel}
    if {([array size traced] > 0) != ($watch in [trace info execution ::uplevel])} {
        trace [expr {[array size traced] ? "add" : "remove"}] execution ::uplevel {*}$watch
    }
}

proc follow {id old new op} {
    variable traced
    set traced($id) [expr {$new eq "" ? "" : [list $new]}]
}

proc forget {id kind} {
    variable traced
    foreach name $traced($id) {
        untrace [expr {[info level] - 1}] $kind $name $id
        if {$kind ne "variable"} {
            untrace 0 command $name $id
        }
    }
    unset traced($id)
    if {![array size traced]} {
        watchUplevel
    }
}

proc untrace {level kind name id} {
    foreach entry [uplevel #$level [list ::tcldbg::library::traces info $kind $name]] {
        if {[string match "::tcldbg::library::* $id" [lindex $entry 1]]} {
            uplevel #$level [list ::tcldbg::library::traces remove $kind $name {*}$entry]
        }
    }
}

# Under this name, `trace` is not reported as a step of the program.
interp alias {} ::tcldbg::library::traces {} ::trace

start
