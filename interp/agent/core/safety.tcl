# The frames on which `info frame N` would crash Tcl, and so must be located without it.

# Before 8.6.15, `info frame N` crashes Tcl on a method that two coroutines have shared.
variable frameMayCrash [expr {![package vsatisfies [info patchlevel] 8.6.15-]}]
# The names that coroutines were created with. Tcl has no list of them.
variable coroutines {}
variable hasUsedCoroutines 0
variable retiredCommands {}
# Procs that were deleted and then defined anew, all while they ran.
variable replacedWhileRunning {}

# `info frame` reads freed memory for a lambda that was entered again meanwhile, for a proc that has been
# deleted or is hidden, and for a method whose class is gone. Where Tcl does not tell, we assume the worst.
proc isUnsafe {level} {
    variable replacedWhileRunning
    if {$level == 0} {
        return 0
    }
    set word [lindex [::tcl::info::level $level] 0]
    if {$word in {apply ::apply} || [::tcl::namespace::tail $word] in $replacedWhileRunning} {
        return 1
    }
    if {[resolve $level $word] eq "" && [resolve [expr {$level - 1}] $word] eq ""} {
        return 1
    }
    return [isUnsafeMethod $level]
}

proc isUnsafeMethod {level} {
    set namespace [namespaceAt $level]
    if {$namespace eq "::"} {
        return 0
    }
    return [expr {![::tcl::namespace::exists $namespace] || [methodsAreUnsafe] && [mayBeMethod $level]}]
}

# An alias of `apply` has another name, but Tcl has turned its argument into a lambda.
proc isLambda {level} {
    if {$level == 0} {
        return 0
    }
    lassign [::tcl::info::level $level] word lambda
    return [expr {[::tcl::namespace::tail $word] eq "apply" || [lindex [formOf $lambda] 0] eq "lambdaExpr"}]
}

proc callerIsUnsafe {level} {
    if {$level <= 1} {
        # The frames of whatever resumed a coroutine have no level to ask about.
        return [expr {[methodsAreUnsafe] && [info coroutine] ne ""}]
    }
    # A proc that has called itself is as sound as it was found to be one level in.
    set word [lindex [::tcl::info::level $level] 0]
    if {$word eq [lindex [::tcl::info::level [expr {$level - 1}]] 0] && $word ni {my next nextto}} {
        return 0
    }
    return [isUnsafe [expr {$level - 1}]]
}

proc methodsAreUnsafe {} {
    variable frameMayCrash
    variable hasUsedCoroutines
    if {!$frameMayCrash || !$hasUsedCoroutines} {
        return 0
    }
    # Tcl itself has two classes below oo::object, and no plain object.
    return [expr {[llength [info class subclasses ::oo::object]] > 2 || [info class instances ::oo::object] ne ""}]
}

proc mayBeMethod {level} {
    set inItclClass [expr {"::itcl::builtin" in [uplevel #$level {::tcldbg::namespace path}]
        || [resolve $level isa] ne ""}]
    return [expr {$inItclClass || [resolve $level self] ne ""}]
}

# A running frame points to its command without counting as a reference. A value that was used as the
# command's name does count.
proc keepCommandAlive {name} {
    variable retiredCommands
    set reference [copyOf $name]
    namespace origin $reference
    lappend retiredCommands $reference
}

proc onProcReplaced {command operation} {
    variable replacedWhileRunning
    set level [expr {[::tcl::info::level] - 1}]
    if {$level && [isRunning [lindex $command 1]]} {
        set old [resolve $level [lindex $command 1]]
        if {$old ne ""} {
            keepCommandAlive $old
        } elseif {[namespace tail [lindex $command 1]] ni $replacedWhileRunning} {
            lappend replacedWhileRunning [namespace tail [lindex $command 1]]
        }
    }
}

proc isRunning {command} {
    set tail [::tcl::namespace::tail $command]
    for {set level 1} {$level < [::tcl::info::level] - 1} {incr level} {
        if {[::tcl::namespace::tail [lindex [::tcl::info::level $level] 0]] eq $tail} {
            return 1
        }
    }
    return 0
}

proc onCoroutine {command operation} {
    variable coroutines
    variable hasUsedCoroutines
    set name [lindex $command 1]
    if {[string match ::tcldbg::* $name]} {
        return
    }
    set hasUsedCoroutines 1
    if {![string match ::* $name]} {
        set name [string trimright [uplevel 1 {::tcldbg::namespace current}] :]::$name
    }
    if {[dict size $coroutines] % 1024 == 1023} {
        set coroutines [dict filter $coroutines script {each -} {expr {[namespace which $each] ne ""}}]
    }
    dict set coroutines $name {}
}

proc liveCoroutines {} {
    variable coroutines
    return [lmap name [dict keys $coroutines] {expr {[namespace which $name] eq "" ? [continue] : $name}}]
}

# A host may have started coroutines before we came.
proc findEarlierCoroutines {} {
    variable coroutines
    variable hasUsedCoroutines
    # It came with 8.6.10.
    foreach namespace [expr {[namespace which ::tcl::unsupported::corotype] eq "" ? {} : [allNamespaces]}] {
        foreach name [info commands [string trimright $namespace :]::*] {
            if {![catch {::tcl::unsupported::corotype $name}]} {
                dict set coroutines $name {}
                set hasUsedCoroutines 1
            }
        }
    }
}

proc followCoroutines {} {
    hook coroutine enter ::tcldbg::onCoroutine
}
