# Where the program is: its command frames, and what runs at each level.

variable lastCharacter 299
variable framesSent {}
variable methodsHideFrames {}

# A frame as {type line file command owner level}, with an absolute level, or none if it is hidden.
proc describeFrame {depth} {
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
                # nx and XOTcl name both.
                set owner [concat [list $value] [lrange $owner [expr {[incr owners] > 1}] end]]
            }
            level {
                set level [expr {[::tcl::info::level] - $value}]
            }
        }
    }
    if {[::tcl::string::match ::tcldbg::* $owner] && $level ne "" && [isTcl85]} {
        # Of a proc whose bytecode is stale, Tcl 8.5 shows only the `eval` of its statement.
        set type proc
    }
    return [list $type $line $file $text $owner $level]
}

proc isOurFrame {frame} {
    return [expr {[lindex $frame 0] eq "proc" && [string match ::tcldbg::* [lindex $frame 4]]}]
}

# The command frames from `depth` outwards; with `nearest`, only as far as the first that is not relative to
# another. It ends early, even with nothing, where going on could crash Tcl.
proc frames {depth level nearest} {
    set frames {}
    if {[isUnsafe $level] || [methodsAreUnsafe] && [methodMayBeHidden]} {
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
        if {$level != $checked && [callerIsUnsafe $level]} {
            break
        }
        set checked $level
    }
    return $frames
}

# The outermost frames, up to the first one of the level that calls an unsafe one. Innermost first.
proc outerFrames {level} {
    set frames {}
    if {[info coroutine] ne "" || [methodsAreUnsafe] && [methodMayBeHidden]} {
        return $frames
    }
    for {set unsafe 1} {$unsafe <= $level && ![isUnsafe $unsafe]} {incr unsafe} {}
    for {set depth 1} {$depth < [info frame]} {incr depth} {
        lappend frames [describeFrame $depth]
        if {[lindex $frames end 5] eq "" || [lindex $frames end 5] >= $unsafe - 1} {
            break
        }
    }
    return [lreverse $frames]
}

# Code that a method runs through `uplevel` or `vwait` carries the method's frame, and no level shows it.
proc methodMayBeHidden {} {
    variable methodsHideFrames
    lassign $methodsHideFrames checkedAt usesUplevel waits
    if {$checkedAt ne [methodCount]} {
        lassign {0 0} usesUplevel waits
        foreach holder [rewrite::classMethods] {
            set body [rewrite::bodyOf $holder]
            set usesUplevel [expr {$usesUplevel || [string match *uplevel* $body]}]
            set waits [expr {$waits || [regexp {vwait|update} $body] && [regexp {yield|coroutine} $body]}]
        }
        set methodsHideFrames [list [methodCount] $usesUplevel $waits]
    }
    return [expr {$waits || $usesUplevel && [info coroutine] ne ""}]
}

proc methodCount {} {
    set count 0
    foreach class [rewrite::allClasses] {
        incr count [llength [info class methods $class -private]]
    }
    return $count
}

proc describeStack {depth level} {
    if {$depth eq ""} {
        lassign [visitedPlace] depth level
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
proc describeLevel {level} {
    set words [info level $level]
    set word [lindex $words 0]
    # `self` too crashes Tcl once the class is gone.
    set isAlive [namespace exists [namespaceAt $level]]
    if {$isAlive && ![isTcl85] && ![catch {uplevel #$level {::oo::Helpers::self call}} chain]} {
        lassign [lindex $chain 0 [lindex $chain 1]] - method declarer
        set holder [list method $declarer $method]
        if {$declarer eq "object"} {
            set holder [list objmethod [uplevel #$level ::oo::Helpers::self] $method]
        } elseif {$method in {<constructor> <destructor>}} {
            set holder [list [string trim $method <>] $declarer {}]
        }
        set isGone [catch {rewrite::originalBody $holder} body]
        return [list [rewrite::holderName $holder] $holder [choose $isGone "" $body]]
    }
    if {$isAlive && [llength [set holder [rewrite::nsfHolderAt $level]]]} {
        return [list [rewrite::holderName $holder] $holder [rewrite::originalBody $holder]]
    }
    switch -glob -- $word {
        apply - ::apply {
            return [list apply {} [rewrite::unprobed [lindex [copyOf [lindex $words 1]] 1]]]
        }
        namespace - ::namespace - ::tcl::namespace::* - ::oo::*define {
            return [list [namespaceAt $level] {} [rewrite::unprobed [copyOf [lindex $words end]]]]
        }
    }
    foreach command [list [resolve [expr {$level - 1}] $word] [resolve $level $word]] {
        if {$command ne "" && [isProc $command]} {
            set holder [list proc [namespace origin $command] {}]
            return [list [rewrite::holderName $holder] $holder [rewrite::originalBody $holder]]
        }
    }
    set isMethod [expr {!$isAlive || $word eq "my" || [info object isa object $word]}]
    return [list [namespaceAt $level]::[namespace tail [lindex $words $isMethod]] {} {}]
}

proc callWords {level} {
    return [lmap word [lrange [info level $level] 0 1] {preview $word 100}]
}
