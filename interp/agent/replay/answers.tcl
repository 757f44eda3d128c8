# Answering each outside command from the recording, and noticing where the program asks for something else.

# The piece of the log that is being read, the place in it, and where the next piece starts in the file.
variable log {}
variable position 0
variable nextPiece 0
variable printed {}
variable isChanging 0
variable isEvaluating 0
variable mostPrinted 2000

# Without taking it. Empty at the end.
proc nextRecord {} {
    variable log
    variable position
    variable nextPiece
    while {$position >= [llength $log]} {
        set piece [link calls $nextPiece]
        if {![llength $piece]} {
            return
        }
        lassign $piece nextPiece log
        set position 0
    }
    return [lrange $log $position $position+4]
}

seesBusy answer {name kind args} {
    variable isChanging
    if {$busy && !$isChanging} {
        return [answerDebugger $name $args]
    }
    variable position
    set level [expr {[::tcl::info::level] - 1}]
    if {$kind ni {leaf gets host} && [catch {outside::prepareCall $kind $level $args} message options]} {
        return -code error -errorcode [dict get $options -errorcode] $message
    }
    while {[lindex [set record [nextRecord]] 1] in {script handler}} {
        if {[lindex $record 0] != [outside::now]} {
            break
        }
        incr position 5
        catch [scriptCall $record]
    }
    lassign $record moment recorded words result effects
    if {$recorded eq "line"} {
        if {$kind eq "gets" && $args eq [list $words $effects] && $moment == [outside::now]} {
            incr position 5
            uplevel 1 [list ::tcldbg::set $effects $result]
            return [::tcl::string::length $result]
        }
        set record [list $moment gets [list $words $effects]]
    }
    if {$recorded ne $name || $words ne [outside::asRecorded $kind $args]} {
        refuse $name $args $record [expr {[info frame] - 1}] $level
    }
    incr position 5
    if {[llength $effects]} {
        takeEffects $level $effects
    }
    if {$moment != [outside::now]} {
        refuse $name $args $record [expr {[info frame] - 1}] $level
    }
    if {[regexp {(puts|send_user|send_error)$} $name] && ![dict exists $effects code]} {
        notePrinted $name $args
    }
    if {![dict exists $effects code]} {
        return $result
    }
    return -options [outside::optionsOf $effects] $result
}

# The agent asks for little, and needs no true answer. The user's evaluation gets none.
proc answerDebugger {name words} {
    variable isEvaluating
    if {$isEvaluating} {
        return -level 2 -code error -errorcode {TCLDBG PAST} \
            "`[namespace tail $name]` reaches outside the program, which the past cannot do"
    }
    switch -glob -- $name {
        ::tcl::clock::* {
            return 0
        }
        ::tcl::file::normalize {
            return [lindex $words 0]
        }
    }
}

proc expectEvaluation {isUsers} {
    variable isEvaluating $isUsers
}

proc scriptCall {record} {
    lassign $record - kind words - effects
    if {$kind eq "handler"} {
        return [list ::tcldbg::uplevel #0 $words]
    }
    takeEffects [lindex $words 1] $effects
    return [outside::runScript {*}$words]
}

proc takeEffects {level effects} {
    if {[dict exists $effects variables]} {
        foreach {name kind value} [dict get $effects variables] {
            setIfChanged $level $name $kind $value
        }
    }
    if {[dict exists $effects image]} {
        protected replay::restoreImage [dict get $effects image]
    }
    if {[dict exists $effects deleted]} {
        foreach name [dict get $effects deleted] {
            rename $name {}
        }
    }
}

# A snapshot also holds what the command has left alone, and a write of that would mislead `origin`.
proc setIfChanged {level name kind value} {
    if {$kind eq "scalar"} {
        set pairs [list $name $value]
    } else {
        if {[variables::peek $level $name] eq "array"} {
            foreach {key -} [variables::peekElements $level $name] {
                if {![dict exists $value $key]} {
                    uplevel #$level [list ::tcldbg::unset ${name}($key)]
                }
            }
        }
        # Tcl lists the newest element of a bucket first.
        set pairs [concat {*}[lmap {each key} [lreverse $value] {list ${name}($key) $each}]]
    }
    foreach {target each} $pairs {
        if {[variables::peek $level $target] ne [list scalar $each]} {
            uplevel #$level [list ::tcldbg::set $target $each]
        }
    }
}

proc notePrinted {name words} {
    variable printed
    variable mostPrinted
    set isBare [expr {[lindex $words 0] eq "-nonewline" && [llength $words] > 1}]
    if {[string match *send_* $name]} {
        lappend printed [lindex $words end]
    } elseif {[llength $words] == 1 + $isBare || [lindex $words end-1] in {stdout stderr}} {
        lappend printed [lindex $words end][choose $isBare "" \n]
    }
    if {[llength $printed] > 2 * $mostPrinted} {
        variable forgotten
        incr forgotten [expr {[llength $printed] - $mostPrinted}]
        set printed [lrange $printed end-[expr {$mostPrinted - 1}] end]
    }
}

# How many texts the program has printed, and the last of them.
proc output {} {
    variable printed
    variable forgotten
    return [list [expr {[incr forgotten 0] + [llength $printed]}] $printed]
}

# Python never lets the program go on from here.
proc refuse {name words record depth level} {
    lassign $record moment recorded recordedWords
    set asked [preview [list [string trimleft $name :] {*}$words] 300]
    set logged [choose [llength $record] [preview [list [string trimleft $recorded :] {*}$recordedWords] 300] ""]
    protected call logDiffers [outside::now] $depth $level $asked $logged $moment
}

# It stands in for `source`, and only an error gets this far.
proc missingSource {args} {
    variable sourceError
    return -code error -errorcode [lindex $sourceError 1] [lindex $sourceError 0]
}

callback onSource {command operation} {
    if {![isProc ::tcldbg::source]} {
        protected replay::divertSource $command [expr {[info frame] - 2}] [expr {[::tcl::info::level] - 1}]
    }
}

proc divertSource {command depth level} {
    variable position
    set words [lrange $command 1 end]
    lassign [set record [nextRecord]] moment name recorded text effects
    if {$name ne "::source" || $recorded ne $words || $moment != [outside::now]} {
        refuse ::source $words $record $depth $level
    }
    incr position 5
    if {[dict exists $effects code]} {
        variable sourceError [list $text [dict get $effects errorcode]]
        return
    }
    set given [lindex $words end]
    set shadow [call sourcing [dict get $effects path] $given $text $moment]
    rewrite::noteShadow $shadow [dict get $effects path] $given
    # The sandbox's own `source` is hidden, and its call would show.
    rewrite::leaveOutOfErrors "\n    invoked from within\n\"[list source -encoding utf-8 $shadow]\""
    divert $level $command {} [link reader $shadow]
}
