# The procs and methods that hold a body.
#
# A holder is {proc NAME {}}, {method CLASS NAME}, {objmethod OBJECT NAME}, {constructor CLASS {}} or
# {destructor CLASS {}}; in nx and XOTcl, {nsfmethod CLASS NAME} or {nsfobjmethod OBJECT NAME}.

proc procs {} {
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

proc allClasses {} {
    set classes [choose [isTcl85] {} ::oo::object]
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
proc methodsOf {kind owner} {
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

proc classMethods {} {
    return [concat {*}[lmap class [allClasses] {methodsOf class $class}]]
}

proc objectMethods {} {
    set objects [concat {*}[lmap class [allClasses] {info class instances $class}]]
    return [concat {*}[lmap object $objects {methodsOf object $object}]]
}

proc holderName {holder} {
    lassign $holder kind owner name
    return [string trimright "$owner [expr {[string match *structor $kind] ? $kind : $name}]"]
}

proc argumentsOf {holder} {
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
        nsfmethod - nsfobjmethod {
            return [nsfBody $holder -1]
        }
    }
}

proc procBody {name} {
    return [real::proc $name]
}

# A copy: a method's body is the very value that holds its bytecode, and `originOf` on a running method that
# has lost that makes the next `info frame` crash.
proc bodyOf {holder} {
    lassign $holder kind owner name
    switch -- $kind {
        proc - destructor {
            return [copyOf [real::$kind $owner]]
        }
        constructor {
            return [copyOf [lindex [real::constructor $owner] 1]]
        }
        nsfmethod - nsfobjmethod {
            return [nsfBody $holder]
        }
    }
    set body [copyOf [lindex [real::$kind $owner $name] 1]]
    if {$name eq "constructor"} {
        # itcl puts this before whatever body it is given.
        regsub {^\[::info object namespace [^\n]* ItclConstructBase [^\n]*\n} $body "" body
    }
    return $body
}

proc originalBody {holder} {
    return [unprobed [bodyOf $holder]]
}

# The file and line at which Tcl remembers a body to start; empty if it does not.
proc originOf {holder} {
    # Tcl 8.6.13 has no place for these, and may crash when it is asked.
    if {[lindex $holder 0] in {constructor destructor}} {
        return {}
    }
    # `getbytecode` tells it too, in a time that grows with the square of the body's length.
    set words [lsearch -all -inline -not -exact $holder {}]
    if {[catch {::tcl::unsupported::disassemble {*}$words} code]} {
        return {}
    }
    if {![regexp -line {^  File "(.*)" Line (\d+)$} [string range $code 0 5000] -> file line]} {
        return {}
    }
    return [list [originalPath $file] $line]
}

# The same for a holder that the command at `depth` has just defined, but the line may be that command's. Compiling
# a proc to ask Tcl takes many times longer than defining it.
proc originOfNew {holder depth level} {
    if {[lindex $holder 0] ne "proc" || [isTcl85] || [isUnsafe $level] || [methodsAreUnsafe]} {
        return [originOf $holder]
    }
    set frame [real::frame $depth]
    set command [string trimright [dict get $frame cmd]]
    if {![string match {proc *} $command] && ![string match {::proc *} $command]} {
        return [originOf $holder]
    }
    if {[dict get $frame type] ne "source" || [regexp {\s\$\w+$} [string range $command end-40 end]]} {
        return {}
    }
    set word " {[bodyOf $holder]}"
    regsub -all {\\\n[ \t]*} $command " " command
    if {[string range $command end-[expr {[string length $word] - 1}] end] ne $word} {
        return [originOf $holder]
    }
    return [list [originalPath [dict get $frame file]] [dict get $frame line]]
}

# All that Python needs to find a holder's body in a file, and to define it anew.
proc describeHolder {holder} {
    return [describeAt $holder [originOf $holder]]
}

proc describeAt {holder origin} {
    return [list $holder [holderName $holder] [argumentsOf $holder] [originalBody $holder] $origin]
}

proc allHolders {} {
    return [concat [procs] [classMethods] [objectMethods] [nsfMethods]]
}

# Each with whether it has probes.
proc holdersMentioning {needles} {
    withNeedles $needles {
        lmap holder [allHolders] {
            set body [bodyOf $holder]
            set original [unprobed $body]
            if {![bodyMentionsNeedle $original]} {
                continue
            }
            list [describeHolder $holder] [expr {$original ne $body}]
        }
    }
}

# Each proc or method whose name ends in `tail`, and what `name` is an import of.
proc holdersNamed {name tail} {
    set pattern *[regsub -all {[][*?\\]} $tail {\\&}]
    set holders [lmap holder [concat [procs] [classMethods] [nsfMethods]] {
        expr {[string match $pattern [holderName $holder]] ? [describeHolder $holder] : [continue]}
    }]
    set command [resolve 0 $name]
    if {$command ne "" && [isProc $command] && [namespace origin $command] ne $command} {
        lappend holders [lreplace [describeHolder [list proc [namespace origin $command] {}]] 1 1 $command]
    }
    return $holders
}

# Its methods look like TclOO's, but would lose their variables if TclOO redefined them.
proc isItclClass {name} {
    return [expr {[namespace which ::itcl::is] ne "" && [::itcl::is class $name]}]
}

# Whether the proc that a word calls may run its caller's code; empty if the word is not a proc.
proc usesUplevel {level word} {
    set command [resolve $level $word]
    if {$command ne "" && [isProc $command]} {
        return [expr {[regexp {uplevel|tailcall} [real::proc $command]] || [reachesFar $command 3]}]
    }
}

# Whether a proc calls one that may run code two or more frames up.
proc reachesFar {command hops} {
    set body [real::proc $command]
    if {[regexp {uplevel\s+(?:\\?#|[2-9]|\[expr|\$\w*(?:le?ve?l|depth))} $body]} {
        return 1
    }
    set home [namespace qualifiers [namespace origin $command]]
    foreach {- word} [expr {$hops > 1 ? [regexp -all -inline -line {(?:^|[[;\{])\s*([\w:]+)\s[^\n]*\$} $body] : {}}] {
        foreach callee [list ${home}::$word ::$word] {
            if {[incr tried($callee)] == 1 && [namespace which $callee] ne "" && [isProc $callee]} {
                if {[reachesFar $callee [expr {$hops - 1}]]} {
                    return 1
                }
            }
        }
    }
    return 0
}
