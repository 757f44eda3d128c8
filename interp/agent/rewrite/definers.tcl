# Telling Python of procs and methods as the program defines them.

# The last parts of the names whose definition Python wants to hear of.
variable wantedNames {}
variable followsDefinitions 0
# No frame runs the body of this holder yet.
variable justDefined {}

# Python hears of each proc and method whose name ends in one of these words. `*` stands for all.
proc followDefinitions {names} {
    variable wantedNames $names
    variable followsDefinitions
    if {$followsDefinitions} {
        return
    }
    set followsDefinitions 1
    hook proc leave ::tcldbg::rewrite::onProcDefined
    traceDefiners add
    subscribe detach {::tcldbg::rewrite::traceDefiners remove}
}

proc traceDefiners {action} {
    foreach {command callback} {
        ::oo::define::method {::tcldbg::rewrite::onMethodDefined method}
        ::oo::objdefine::method {::tcldbg::rewrite::onMethodDefined objmethod}
        ::oo::define::constructor {::tcldbg::rewrite::onMethodDefined constructor}
        ::oo::define::destructor {::tcldbg::rewrite::onMethodDefined destructor}
        ::itcl::class ::tcldbg::rewrite::onItclDefined
        ::itcl::body ::tcldbg::rewrite::onItclDefined
        ::load ::tcldbg::rewrite::onLoad
    } {
        if {[namespace which $command] ne ""} {
            trace remove execution $command leave $callback
            if {$action eq "add"} {
                trace add execution $command leave $callback
            }
        }
    }
}

# A library may have brought more definers.
callback onLoad {args} {
    traceDefiners add
}

proc isWanted {name body} {
    variable wantedNames
    return [expr {"*" in $wantedNames || [namespace tail $name] in $wantedNames || [string match *::tcldbg::* $body]}]
}

# The user may define a proc at a stop too.
reentrantCallback onProcDefined {command code result operation} {
    variable redefining
    lassign $command - name - body
    if {!$code && !$redefining && [isWanted $name $body]} {
        set level [expr {[info level] - 1}]
        protected rewrite::noteDefinition [list proc [resolve $level $name] {}] [expr {[info frame] - 2}] $level
    }
}

callback onMethodDefined {kind command code result operation} {
    set name [choose [string match *method $kind] [lindex $command 1] {}]
    if {!$code && [isWanted [choose [string length $name] $name $kind] [lindex $command end]]} {
        protected rewrite::noteMethod $kind $name [expr {[info frame] - 2}] [expr {[info level] - 1}]
    }
}

# The frame of a definition has the words of `oo::define`, or of a `self` inside one.
proc noteMethod {kind name depth level} {
    set defining $level
    while {[namespace tail [lindex [info level $defining] 0]] eq "self"} {
        incr defining -1
    }
    set owner [resolve [expr {$defining - 1}] [lindex [info level $defining] 1]]
    if {$owner ne "" && [info object isa object $owner]} {
        noteDefinition [list $kind [namespace origin $owner] $name] $depth $level
    }
}

callback onItclDefined {command code result operation} {
    if {!$code} {
        protected rewrite::noteItclMethods [lindex $command 1] [expr {[info frame] - 2}] [expr {[info level] - 1}]
    }
}

# `word` names a class, or one of its methods.
proc noteItclMethods {word depth level} {
    foreach class [list [resolve $level $word] [resolve $level [namespace qualifiers $word]]] {
        foreach holder [expr {[isItclClass $class] ? [methodsOf class $class] : {}}] {
            set body [bodyOf $holder]
            if {[lindex $holder 0] eq "method" && ![regexp {^@|^$|::itcl::builtin} $body]} {
                if {[isWanted [lindex $holder 2] $body]} {
                    noteDefinition $holder $depth $level
                }
            }
        }
    }
}

proc noteDefinition {holder depth level} {
    variable justDefined
    lassign $holder kind owner
    # An empty constructor or destructor is none at all.
    if {$owner eq "" || [string match ::tcldbg::* $owner] || [catch {bodyOf $holder} body]} {
        return
    }
    if {$body eq "" && [string match *structor $kind]} {
        return
    }
    publish defined $holder
    set justDefined $holder
    call defined [describeHolder $holder] [expr {$body ne [unprobed $body]}] [info script] $depth $level
    set justDefined {}
}
