# Where the program is: its command frames, and what runs at each level.

namespace eval ::tcldbg {
    variable lastCharacter 299
    variable framesSent {}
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

proc ::tcldbg::isProcFrame {level} {
    if {$level < 1} {
        return 0
    }
    return [expr {[lindex [::tcl::info::level $level] 0] ni {
        namespace ::namespace ::tcl::namespace::eval ::tcl::namespace::inscope
        oo::define ::oo::define oo::objdefine ::oo::objdefine
    }}]
}
