# Finding the procs and methods that hold a body, and giving them one with other probes.
#
# A holder is {proc NAME {}}, {method CLASS NAME}, {objmethod OBJECT NAME}, {constructor CLASS {}} or
# {destructor CLASS {}}.

namespace eval ::tcldbg {
    # Last parts of the names of procs whose definition Python wants to hear of; `*` for all.
    variable wantedProcs {}
    variable redefining 0
}

proc ::tcldbg::procs {} {
    set holders {}
    foreach namespace [allNamespaces] {
        foreach name [info procs [string trimright $namespace :]::*] {
            if {[namespace origin $name] eq $name} {
                lappend holders [list proc $name {}]
            }
        }
    }
    return $holders
}

proc ::tcldbg::allClasses {} {
    set classes [list ::oo::object]
    for {set index 0} {$index < [llength $classes]} {incr index} {
        foreach subclass [info class subclasses [lindex $classes $index]] {
            if {![info exists seen($subclass)]} {
                set seen($subclass) 1
                lappend classes $subclass
            }
        }
    }
    return $classes
}

# `kind` is class or object.
proc ::tcldbg::methodsOf {kind owner} {
    set names [info $kind methods $owner -private]
    if {[package vsatisfies [info tclversion] 9-]} {
        lappend names {*}[info $kind methods $owner -scope private]
    }
    set holders {}
    foreach name [lsort -dictionary -unique $names] {
        if {[info $kind methodtype $owner $name] eq "method"} {
            lappend holders [list [expr {$kind eq "class" ? "method" : "objmethod"}] $owner $name]
        }
    }
    foreach special [expr {$kind eq "class" ? {constructor destructor} : {}}] {
        if {![catch {real::$special $owner} definition] && $definition ne ""} {
            lappend holders [list $special $owner {}]
        }
    }
    return $holders
}

proc ::tcldbg::classMethods {} {
    return [concat {*}[lmap class [allClasses] {methodsOf class $class}]]
}

proc ::tcldbg::objectMethods {} {
    set objects [concat {*}[lmap class [allClasses] {info class instances $class}]]
    return [concat {*}[lmap object $objects {methodsOf object $object}]]
}

proc ::tcldbg::holderName {holder} {
    lassign $holder kind owner name
    return [string trimright "$owner [expr {[string match *structor $kind] ? $kind : $name}]"]
}

proc ::tcldbg::argumentsOf {holder} {
    lassign $holder kind owner name
    switch -- $kind {
        proc {
            return [lmap argument [info args $owner] {
                expr {[info default $owner $argument value] ? [list $argument $value] : [list $argument]}
            }]
        }
        method - objmethod {
            return [lindex [real::$kind $owner $name] 0]
        }
        constructor {
            return [lindex [real::constructor $owner] 0]
        }
    }
}

# A copy: a method's body is the very value that holds its bytecode, and `originOf` on a running method that
# has lost that makes the next `info frame` crash.
proc ::tcldbg::bodyOf {holder} {
    lassign $holder kind owner name
    switch -- $kind {
        proc - destructor {
            return [copyOf [real::$kind $owner]]
        }
        constructor {
            return [copyOf [lindex [real::constructor $owner] 1]]
        }
    }
    return [copyOf [lindex [real::$kind $owner $name] 1]]
}

proc ::tcldbg::originalBody {holder} {
    return [unprobed [bodyOf $holder]]
}

# The file and line at which Tcl remembers a body to start; empty if it does not.
proc ::tcldbg::originOf {holder} {
    set words [lsearch -all -inline -not -exact $holder {}]
    if {[catch {::tcl::unsupported::getbytecode {*}$words} code] || ![dict exists $code sourcefile]} {
        return {}
    }
    return [list [originalPath [dict get $code sourcefile]] [dict get $code initiallinenumber]]
}

# Each holder of this body, as {holder name origin}.
proc ::tcldbg::holdersOf {body} {
    foreach search {procs classMethods objectMethods} {
        set found {}
        foreach holder [$search] {
            set held [originalBody $holder]
            # snit puts a prologue before the bodies that it turns into procs.
            if {$held eq $body || [string match *::Snit_* [lindex $holder 1]] && [string first $body $held] > 0} {
                lappend found [list $holder [holderName $holder] [originOf $holder]]
            }
        }
        lappend all {*}$found
        if {$search ne "procs" && [llength $all]} {
            break
        }
    }
    return $all
}

# Each proc or method whose name ends in `tail`, and what `name` is an import of, as {holder name body}.
proc ::tcldbg::holdersNamed {name tail} {
    set holders [lmap holder [concat [procs] [classMethods]] {
        if {[namespace tail [lindex [split [holderName $holder]] end]] ne $tail} {
            continue
        }
        list $holder [holderName $holder] [originalBody $holder]
    }]
    set command [resolve 0 $name]
    if {$command ne "" && [isProc $command] && [namespace origin $command] ne $command} {
        set holder [list proc [namespace origin $command] {}]
        lappend holders [list $holder $command [originalBody $holder]]
    }
    return $holders
}

# Replaces `original` in a holder's body by `probed`, whose text in the file is `written`. With `origin`, the
# definition is sourced from a shadow file at its own line, so Tcl goes on knowing where it is. Returns 0 if
# it is not safe to do.
proc ::tcldbg::redefine {holder original probed written origin shadow} {
    variable redefining
    lassign $holder kind owner name
    set whole [originalBody $holder]
    if {$whole ne $original} {
        set start [string last $original $whole]
        set probed [string replace $whole $start [expr {$start + [string length $original] - 1}] $probed]
    }
    if {[bodyOf $holder] eq $probed} {
        return 1
    }
    # The program's leave and step traces would never hear the end of a call that is under way.
    if {$kind eq "proc" && [llength [withoutOurs [trace info execution $owner]]] && [isRunning $owner]} {
        return 0
    }
    if {[isItclClass $owner] && $kind ne "method"} {
        return 0
    }
    lassign [definitionAround $holder] before after
    set saved [setAside $holder]
    set redefining 1
    try {
        set padding [expr {[llength $origin] ? [lindex $origin 1] - [llength [split $before \n]] : -1}]
        set text "[string repeat \n $padding]$before {$written}$after"
        if {$padding < 0 || $whole ne $original || ![sourceShadow $shadow [lindex $origin 0] $text]} {
            uplevel #0 "$before [list $probed]$after"
        }
    } finally {
        set redefining 0
        putBack $holder $saved
    }
    publish redefined $holder
    return 1
}

proc ::tcldbg::removeAllProbes {} {
    variable probeTexts
    foreach holder [expr {[llength $probeTexts] ? [concat [procs] [classMethods] [objectMethods]] : {}}] {
        set original [originalBody $holder]
        if {$original ne [bodyOf $holder]} {
            redefine $holder $original $original $original {} {}
        }
    }
}

# Its methods look like TclOO's, but would lose their variables if TclOO redefined them.
proc ::tcldbg::isItclClass {name} {
    return [expr {[namespace which ::itcl::is] ne "" && [::itcl::is class $name]}]
}

# The text before and after the body in a command that defines this holder.
proc ::tcldbg::definitionAround {holder} {
    lassign $holder kind owner name
    set arguments [argumentsOf $holder]
    if {[isItclClass $owner]} {
        return [list [list ::itcl::body ${owner}::$name $arguments] ""]
    }
    switch -- $kind {
        proc {
            return [list [list ::tcldbg::proc $owner $arguments] ""]
        }
        method - objmethod {
            set member [list method $name $arguments]
            if {$name ni [info [expr {$kind eq "method" ? "class" : "object"}] methods $owner -private]} {
                set member [list method $name -private $arguments]
            }
        }
        constructor {
            set member [list constructor $arguments]
        }
        destructor {
            set member destructor
        }
    }
    set define [expr {$kind eq "objmethod" ? "::oo::objdefine" : "::oo::define"}]
    return [list "[list $define $owner] \{$member" "\}"]
}

# What a new definition would lose: a proc's traces, or whether a method is exported.
proc ::tcldbg::setAside {holder} {
    lassign $holder kind owner name
    switch -- $kind {
        proc {
            keepCommandAlive $owner
            return [list [removeTraces command $owner] [removeTraces execution $owner]]
        }
        method - objmethod {
            set of [expr {$kind eq "method" ? "class" : "object"}]
            if {$name in [info $of methods $owner -private]} {
                return [expr {$name in [info $of methods $owner] ? "export" : "unexport"}]
            }
        }
    }
}

proc ::tcldbg::putBack {holder saved} {
    lassign $holder kind owner name
    if {$kind eq "proc"} {
        addTraces command $owner [lindex $saved 0]
        addTraces execution $owner [lindex $saved 1]
    } elseif {$saved ne ""} {
        [expr {$kind eq "method" ? "::oo::define" : "::oo::objdefine"}] $owner $saved $name
    }
}

proc ::tcldbg::wantProcs {tails} {
    variable wantedProcs $tails
    if {[llength $tails]} {
        hook proc leave ::tcldbg::onProc
    }
}

proc ::tcldbg::onProc {command code result operation} {
    variable wantedProcs
    variable redefining
    if {$code || $redefining} {
        return
    }
    lassign $command - name - body
    set isWanted [expr {"*" in $wantedProcs || [namespace tail $name] in $wantedProcs}]
    if {$isWanted || [string match *::tcldbg::at* $body]} {
        protected noteProc [resolve [expr {[info level] - 1}] $name] $isWanted
    }
}

proc ::tcldbg::noteProc {name isWanted} {
    if {$name ne "" && ![string match ::tcldbg::* $name]} {
        publish redefined [list proc $name {}]
        if {$isWanted} {
            call defined $name
        }
    }
}

# Whether the proc that a word calls may run its caller's code; empty if the word is not a proc.
proc ::tcldbg::usesUplevel {level word} {
    set command [resolve $level $word]
    if {$command ne "" && [isProc $command]} {
        return [string match *uplevel* [real::proc $command]]
    }
}

::tcldbg::subscribe detach ::tcldbg::removeAllProbes
