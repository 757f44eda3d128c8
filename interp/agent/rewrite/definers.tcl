# Telling Python of procs and methods as the program defines them.

# The endings of the names whose definition Python wants to hear of.
variable wantedNames {}
variable followsDefinitions 0
# No frame runs the body of this holder yet.
variable justDefined {}
# Probes that never change need no second look as their body is defined.
variable wantsProbed 1

proc passOverProbed {} {
    variable wantsProbed 0
}

proc followDefinitions {} {
    variable followsDefinitions
    if {!$followsDefinitions} {
        set followsDefinitions 1
        hook proc leave ::tcldbg::rewrite::onProcDefined
        traceDefiners 1
        traceReceiver ::interp interp
        subscribe detach {::tcldbg::rewrite::traceDefiners 0}
    }
}

proc traceDefiners {isWanted} {
    foreach {command callback} {
        ::oo::define::method {::tcldbg::rewrite::onMethodDefined method}
        ::oo::objdefine::method {::tcldbg::rewrite::onMethodDefined objmethod}
        ::oo::define::constructor {::tcldbg::rewrite::onMethodDefined constructor}
        ::oo::define::destructor {::tcldbg::rewrite::onMethodDefined destructor}
        ::itcl::class ::tcldbg::rewrite::onItclDefined
        ::itcl::body ::tcldbg::rewrite::onItclDefined
        ::nsf::method::create ::tcldbg::rewrite::onNsfMethodDefined
        ::load ::tcldbg::rewrite::onLoad
    } {
        setTrace $isWanted $command leave $callback
    }
}

# A library may have brought more definers and receivers.
callback onLoad {args} {
    variable followsEvaluation
    protected rewrite::traceDefiners 1
    if {$followsEvaluation} {
        protected rewrite::traceReceivers
    }
}

proc isWanted {name body} {
    variable wantedNames
    foreach wanted $wantedNames {
        if {$wanted eq "*" || [string range $name end-[expr {[string length $wanted] - 1}] end] eq $wanted} {
            return 1
        }
    }
    if {[string match *::tcldbg::* $body]} {
        return $::tcldbg::rewrite::wantsProbed
    }
    return [bodyMentionsNeedle $body]
}

# The user may define a proc at a stop too.
reentrantCallback onProcDefined {command code result operation} {
    variable redefining
    lassign $command - name - body
    if {!$code && !$redefining && ![string match ::tcldbg::* $name] && [isWanted $name $body]} {
        set level [expr {[info level] - 1}]
        protected rewrite::noteDefinition [list proc [resolve $level $name] {}] [expr {[info frame] - 2}] $level
    }
}

# A package may choose among implementations by giving one the public name.
callback onProcRenamed {command code result operation} {
    set level [expr {[info level] - 1}]
    if {!$code && [lindex $command 2] ne "" && [isWanted [lindex $command 2] ""]} {
        set name [resolve $level [lindex $command 2]]
        if {$name ne "" && [isProc $name] && [namespace origin $name] eq $name} {
            protected rewrite::noteDefinition [list proc $name {}] [expr {[info frame] - 2}] $level
        }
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
    set definition [describeAt $holder [originOfNew $holder $depth $level]]
    call defined $definition [expr {$body ne [lindex $definition 3]}] [info script] $depth $level
    set justDefined {}
}
