# Where the program is: its command frames, and what runs at each level.

namespace eval ::tcldbg {
    # Before 8.6.15, `info frame N` crashes Tcl on a method that two coroutines have shared.
    variable frameMayCrash [expr {![package vsatisfies [info patchlevel] 8.6.15-]}]
    # The names that coroutines were created with. Tcl has no list of them.
    variable coroutines {}
    variable hasUsedCoroutines 0
    variable methodsHideFrames {}
    variable lastCharacter 299
    variable retiredCommands {}
    variable framesSent {}
    # Procs that were deleted and then defined anew, all while they ran.
    variable replacedWhileRunning {}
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

proc ::tcldbg::allNamespaces {{namespace ::}} {
    set found [list $namespace]
    foreach child [namespace children $namespace] {
        if {$child ne "::tcldbg"} {
            lappend found {*}[allNamespaces $child]
        }
    }
    return $found
}

# A frame as {type line file command owner level}, with an absolute level, or none if it is hidden.
proc ::tcldbg::describeFrame {depth} {
    variable lastCharacter
    lassign {} type line file text owner level
    foreach {key value} [info frame $depth] {
        switch -- $key {
            type {
                set type $value
            }
            line {
                set line $value
            }
            file {
                set file $value
            }
            cmd {
                set text [::tcl::string::range $value 0 $lastCharacter]
            }
            proc {
                set owner $value
            }
            lambda {
                set owner apply
            }
            method {
                set method [string map {<constructor> constructor <destructor> destructor} $value]
                set owner [concat $owner [list $method]]
            }
            class - object {
                set owner [concat [list $value] $owner]
            }
            level {
                set level [expr {[::tcl::info::level] - $value}]
            }
        }
    }
    return [list $type $line $file $text $owner $level]
}

proc ::tcldbg::isOurFrame {frame} {
    return [expr {[lindex $frame 0] eq "proc" && [string match ::tcldbg::* [lindex $frame 4]]}]
}

# The command frames from `depth` outwards; with `nearest`, only as far as the first that is not relative to
# another. It ends early, even with nothing, where going on could crash Tcl.
proc ::tcldbg::frames {depth level nearest} {
    set frames {}
    if {[isFragile $level] || [methodsAreFragile] && [methodMayBeHidden]} {
        return $frames
    }
    set checked -1
    for {} {$depth > 0} {incr depth -1} {
        set frame [describeFrame $depth]
        lappend frames $frame
        if {$nearest && [lindex $frame 0] ne "eval"} {
            break
        }
        if {[lindex $frame 5] ne ""} {
            set level [lindex $frame 5]
        }
        if {$level != $checked && [callerIsFragile $level]} {
            break
        }
        set checked $level
    }
    return $frames
}

# The outermost frames, up to the first one of the level that calls a fragile one. Innermost first.
proc ::tcldbg::outerFrames {level} {
    set frames {}
    if {[info coroutine] ne "" || [methodsAreFragile] && [methodMayBeHidden]} {
        return $frames
    }
    for {set fragile 1} {$fragile <= $level && ![isFragile $fragile]} {incr fragile} {}
    for {set depth 1} {$depth < [info frame]} {incr depth} {
        lappend frames [describeFrame $depth]
        if {[lindex $frames end 5] eq "" || [lindex $frames end 5] >= $fragile - 1} {
            break
        }
    }
    return [lreverse $frames]
}

proc ::tcldbg::methodsAreFragile {} {
    variable frameMayCrash
    variable hasUsedCoroutines
    return [expr {$frameMayCrash && $hasUsedCoroutines}]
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

proc ::tcldbg::libraryFolders {} {
    set folders [lmap name {::tcl_library ::tk_library} {expr {[info exists $name] ? [set $name] : [continue]}}]
    # Modules such as tcltest and msgcat lie beside the library, and Tk may be loaded later.
    set parent [file dirname [lindex $folders 0]]
    lappend folders $parent/tcl8 $parent/tcl9 $parent/tk[info tclversion]
    return [lmap folder $folders {file normalize $folder}]
}

proc ::tcldbg::stack {depth level} {
    variable visited
    if {$depth eq ""} {
        lassign $visited depth level
    }
    set frames [frames $depth $level 0]
    set outer {}
    if {[llength $frames] < $depth} {
        set outer [outerFrames $level]
    }
    # From one step to the next most of a deep stack stays the same, and need not be sent again.
    variable framesSent
    set same 0
    foreach frame [lreverse $frames] sent $framesSent {
        if {$frame ne $sent} {
            break
        }
        incr same
    }
    set framesSent [lreverse $frames]
    return [list $depth $level [info coroutine] [info script] [lrange $frames 0 end-$same] $same $outer]
}

# What runs at a level, as {name holder body}. See definitions.tcl for holders.
proc ::tcldbg::describeLevel {level} {
    set words [info level $level]
    set word [lindex $words 0]
    # `self` too crashes Tcl once the class is gone.
    set isAlive [namespace exists [uplevel #$level {::tcldbg::namespace current}]]
    if {$isAlive && ![catch {uplevel #$level {::oo::Helpers::self call}} chain]} {
        lassign [lindex $chain 0 [lindex $chain 1]] - method declarer
        set holder [list method $declarer $method]
        if {$declarer eq "object"} {
            set holder [list objmethod [uplevel #$level ::oo::Helpers::self] $method]
        } elseif {$method in {<constructor> <destructor>}} {
            set holder [list [string trim $method <>] $declarer {}]
        }
        return [list [holderName $holder] $holder [choose [catch {originalBody $holder} body] "" $body]]
    }
    switch -glob -- $word {
        apply - ::apply {
            return [list apply {} [unprobed [lindex [copyOf [lindex $words 1]] 1]]]
        }
        namespace - ::namespace - ::tcl::namespace::* - ::oo::*define {
            return [list [uplevel #$level {::tcldbg::namespace current}] {} [unprobed [copyOf [lindex $words end]]]]
        }
    }
    foreach command [list [resolve [expr {$level - 1}] $word] [resolve $level $word]] {
        if {$command ne "" && [isProc $command]} {
            set holder [list proc [namespace origin $command] {}]
            return [list [holderName $holder] $holder [originalBody $holder]]
        }
    }
    set isMethod [expr {!$isAlive || $word eq "my" || [info object isa object $word]}]
    return [list [uplevel #$level {::tcldbg::namespace current}]::[namespace tail [lindex $words $isMethod]] {} {}]
}

proc ::tcldbg::callWords {level} {
    return [lmap word [lrange [info level $level] 0 1] {preview $word 100}]
}

::tcldbg::hook proc enter ::tcldbg::onProcReplaced
::tcldbg::hook coroutine enter ::tcldbg::onCoroutine
