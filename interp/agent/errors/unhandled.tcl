# Errors that nothing has handled: at the top, in the background, or in a host that reads files itself.

variable backgroundHandler ""
variable goneFrames {}

# For an error that has reached the top: its unwinding, then those of earlier errors with the same message,
# which it may be a rethrow of. Their frames can be inspected until the program goes on.
proc postMortem {message errorInfo} {
    variable unwinding
    variable earlierUnwindings
    variable goneFrames {}
    catchUp
    set described {}
    foreach candidate [list $unwinding {*}$earlierUnwindings] {
        set last [lindex $candidate end 0]
        set isOwn [expr {![llength $described] && $last ne "" && [string first $last $errorInfo] == 0}]
        if {$isOwn || [llength $described] && [string first "$message\n    while executing" $last] == 0} {
            lappend described [lmap record $candidate {
                lappend goneFrames $record
                list [expr {[llength $goneFrames] - 1}] [describeRecord $record]
            }]
        }
    }
    return $described
}

proc describeRecord {record} {
    lassign $record errorInfo level coroutine words namespace script line
    set start [lmap word [lrange $words 0 1] {preview $word 100}]
    set command ""
    if {[llength $words]} {
        set home [choose [expr {$namespace ne "" && [namespace exists $namespace]}] $namespace ::]
        set command [apply [list word {::tcldbg::namespace which $word} $home] [lindex $words 0]]
    }
    lassign {} proc body
    if {$command ne "" && [isProc $command]} {
        set proc [namespace origin $command]
        set body [rewrite::unprobed [rewrite::procBody $proc]]
    }
    if {$script ne "" && ![interp issafe]} {
        set script [file normalize $script]
    }
    # Only the last entry is needed, and a deep stack would send all the others once for each frame.
    set entry [string range $errorInfo end-799 end]
    return [list $entry $level $coroutine $start $proc $body $script $line]
}

proc hookBackgroundErrors {} {
    variable backgroundHandler
    if {[namespace which $backgroundHandler] ne ""} {
        trace remove execution $backgroundHandler enter ::tcldbg::errors::onBackgroundError
    }
    set backgroundHandler [resolve 0 [lindex [interp bgerror {}] 0]]
    if {[isAttached] && $backgroundHandler ne ""} {
        trace add execution $backgroundHandler enter ::tcldbg::errors::onBackgroundError
    }
}

callback onBackgroundError {command operation} {
    protected errors::reportBackgroundError $command [expr {[info frame] - 2}] [expr {[info level] - 1}]
}

proc reportBackgroundError {command depth level} {
    set prefix [interp bgerror {}]
    lassign [lrange $command [llength $prefix] end] message options
    # The handler may be a command such as `apply` or `puts` that has other callers too.
    if {[lrange $command 0 end-2] eq [list {*}$prefix] && ![catch {dict get $options -errorinfo}]} {
        if {[call wantsUncaught] eq "1"} {
            halt backgroundError $depth $level $message $options
        }
    }
}

# A host that has replaced `source` evaluates a file command by command, and handles their errors itself.
proc isHostsReader {level} {
    if {[namespace which ::tcldbg::source] eq "" || ![isProc ::tcldbg::source]} {
        return 0
    }
    set callers [lmap each [list $level [expr {max($level - 1, 1)}]] {namespace tail [lindex [info level $each] 0]}]
    return [expr {"source" in $callers}]
}

proc reportHostsError {depth level errorInfo errorCode} {
    if {[call wantsUncaught] eq "1"} {
        set message [string range $errorInfo 0 [string first "\n    while executing\n" $errorInfo]-1]
        halt hostsError $depth $level $message [dict create -errorinfo $errorInfo -errorcode $errorCode]
    }
}

# The namespace of a frame that an error has unwound, and if they were kept, the names of its locals and of all its
# variables.
proc describeGoneFrame {index} {
    variable goneFrames
    set record [lindex $goneFrames $index]
    lassign $record - - - - namespace - - locals contents
    return [list $namespace [expr {[llength $record] > 7}] $locals [dict keys $contents]]
}

# Builds frames that hold what the records held, outermost first, so that `upvar` and `uplevel` work too. Then
# runs a command with the innermost one's level as its first argument. With `mayWrite`, what it changes is kept.
proc inGoneFrames {indexes mayWrite command arguments} {
    variable goneFrames
    variable rebuilding [list $indexes $mayWrite $command $arguments]
    set namespace [lindex $goneFrames [lindex $indexes 0] 4]
    set namespace [expr {$namespace ne "" && [namespace exists $namespace] ? $namespace : "::"}]
    set level [expr {[info level] > 1 && [lindex [info level -1] 0] eq "::tcldbg::errors::fillGoneFrame" ? 2 : "#0"}]
    return [uplevel $level [list ::tcldbg::apply [list {} ::tcldbg::errors::fillGoneFrame $namespace]]]
}

proc fillGoneFrame {} {
    variable goneFrames
    variable rebuilding
    lassign $rebuilding indexes mayWrite command arguments
    set index [lindex $indexes 0]
    set level [expr {[info level] - 1}]
    set contents [lindex $goneFrames $index 8]
    foreach {name held} $contents {
        upvar #$level $name variable
        switch -- [lindex $held 0] {
            scalar {
                set variable [lindex $held 1]
            }
            array {
                array set variable [lindex $held 1]
            }
        }
    }
    if {[llength $indexes] > 1} {
        return [inGoneFrames [lrange $indexes 1 end] $mayWrite $command $arguments]
    }
    set result [$command $level {*}$arguments]
    if {$mayWrite && [llength [lindex $goneFrames $index]] > 7} {
        set unkept [dict filter $contents value unkept]
        set added [without [variables::frameVariables $level] [dict keys $contents]]
        lset goneFrames $index 7 [concat [lindex $goneFrames $index 7] $added]
        lset goneFrames $index 8 [dict merge $unkept [lindex [frameContents $level] 1]]
    }
    return $result
}
