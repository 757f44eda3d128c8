# The frames on which `info frame N` would crash Tcl, and so must be located without it.

namespace eval ::tcldbg {
    # Before 8.6.15, `info frame N` crashes Tcl on a method that two coroutines have shared.
    variable frameMayCrash [expr {![package vsatisfies [info patchlevel] 8.6.15-]}]
    # The names that coroutines were created with. Tcl has no list of them.
    variable coroutines {}
    variable hasUsedCoroutines 0
    variable methodsHideFrames {}
    variable retiredCommands {}
    # Procs that were deleted and then defined anew, all while they ran.
    variable replacedWhileRunning {}
}

# `info frame` reads freed memory for a lambda that was entered again meanwhile, for a proc that has been
# deleted or is hidden, and for a method whose class is gone. Where Tcl does not tell, we assume the worst.
proc ::tcldbg::isFragile {level} {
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
    set namespace [uplevel #$level [list ::tcl::namespace::current]]
    if {$namespace eq "::"} {
        return 0
    }
    return [expr {![::tcl::namespace::exists $namespace] || [methodsAreFragile] && [mayBeMethod $level]}]
}

proc ::tcldbg::callerIsFragile {level} {
    if {$level <= 1} {
        # The frames of whatever resumed a coroutine have no level to ask about.
        return [expr {[methodsAreFragile] && [info coroutine] ne ""}]
    }
    # A proc that has called itself is as sound as it was found to be one level in.
    set word [lindex [::tcl::info::level $level] 0]
    if {$word eq [lindex [::tcl::info::level [expr {$level - 1}]] 0] && $word ni {my next nextto}} {
        return 0
    }
    return [isFragile [expr {$level - 1}]]
}

proc ::tcldbg::methodsAreFragile {} {
    variable frameMayCrash
    variable hasUsedCoroutines
    if {!$frameMayCrash || !$hasUsedCoroutines} {
        return 0
    }
    # Tcl itself has two classes below oo::object, and no plain object.
    return [expr {[llength [info class subclasses ::oo::object]] > 2 || [info class instances ::oo::object] ne ""}]
}

proc ::tcldbg::mayBeMethod {level} {
    set inItclClass [expr {"::itcl::builtin" in [uplevel #$level {::tcldbg::namespace path}]
        || [resolve $level isa] ne ""}]
    return [expr {$inItclClass || [resolve $level self] ne ""}]
}

# Code that a method runs through `uplevel` or `vwait` carries the method's frame, and no level shows it.
proc ::tcldbg::methodMayBeHidden {} {
    variable methodsHideFrames
    lassign $methodsHideFrames checkedAt usesUplevel waits
    if {$checkedAt ne [methodCount]} {
        lassign {0 0} usesUplevel waits
        foreach holder [classMethods] {
            set body [bodyOf $holder]
            set usesUplevel [expr {$usesUplevel || [string match *uplevel* $body]}]
            set waits [expr {$waits || [regexp {vwait|update} $body] && [regexp {yield|coroutine} $body]}]
        }
        set methodsHideFrames [list [methodCount] $usesUplevel $waits]
    }
    return [expr {$waits || $usesUplevel && [info coroutine] ne ""}]
}

proc ::tcldbg::methodCount {} {
    set count 0
    foreach class [allClasses] {
        incr count [llength [info class methods $class -private]]
    }
    return $count
}

# A running frame points to its command without counting as a reference. A value that was used as the
# command's name does count.
proc ::tcldbg::keepCommandAlive {name} {
    variable retiredCommands
    set reference [copyOf $name]
    namespace origin $reference
    lappend retiredCommands $reference
}

proc ::tcldbg::onProcReplaced {command operation} {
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

proc ::tcldbg::isRunning {command} {
    set tail [::tcl::namespace::tail $command]
    for {set level 1} {$level < [::tcl::info::level] - 1} {incr level} {
        if {[::tcl::namespace::tail [lindex [::tcl::info::level $level] 0]] eq $tail} {
            return 1
        }
    }
    return 0
}

proc ::tcldbg::onCoroutine {command operation} {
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
    dict set coroutines $name {}
    if {[dict size $coroutines] % 1024 == 0} {
        set coroutines [dict merge [liveCoroutines] [dict create $name {}]]
    }
}

proc ::tcldbg::liveCoroutines {} {
    variable coroutines
    return [dict filter $coroutines script {name -} {expr {[namespace which $name] ne ""}}]
}

# A host may have started coroutines before we came.
proc ::tcldbg::findEarlierCoroutines {} {
    variable coroutines
    variable hasUsedCoroutines
    foreach namespace [allNamespaces] {
        foreach name [info commands [string trimright $namespace :]::*] {
            if {![catch {::tcl::unsupported::corotype $name}]} {
                dict set coroutines $name {}
                set hasUsedCoroutines 1
            }
        }
    }
}

::tcldbg::hook proc enter ::tcldbg::onProcReplaced
::tcldbg::hook coroutine enter ::tcldbg::onCoroutine
