# Errors that nothing has handled: at the top, in the background, or in a host that reads files itself.

namespace eval ::tcldbg {
    variable backgroundHandler ""
}

# For an error that has reached the top: its trail, then those of earlier errors with the same message,
# which it may be a rethrow of. Their frames can be inspected until the program goes on.
proc ::tcldbg::postMortem {message errorInfo} {
    variable trail
    variable earlierTrails
    variable goneFrames {}
    catchUp
    set described {}
    foreach candidate [list $trail {*}$earlierTrails] {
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

proc ::tcldbg::describeRecord {record} {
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
        set body [unprobed [info body $proc]]
    }
    if {$script ne "" && ![interp issafe]} {
        set script [file normalize $script]
    }
    # Only the last entry is needed, and a deep stack would send all the others once for each frame.
    set entry [string range $errorInfo end-799 end]
    return [list $entry $level $coroutine $start $proc $body $script $line]
}

proc ::tcldbg::hookBackgroundErrors {} {
    variable backgroundHandler
    variable attached
    if {[namespace which $backgroundHandler] ne ""} {
        trace remove execution $backgroundHandler enter ::tcldbg::onBackgroundError
    }
    set backgroundHandler [resolve 0 [lindex [interp bgerror {}] 0]]
    if {$attached && $backgroundHandler ne ""} {
        trace add execution $backgroundHandler enter ::tcldbg::onBackgroundError
    }
}

proc ::tcldbg::onBackgroundError {command operation} {
    variable busy
    if {!$busy} {
        protected reportBackgroundError $command [expr {[info frame] - 2}] [expr {[info level] - 1}]
    }
}

proc ::tcldbg::reportBackgroundError {command depth level} {
    set prefix [interp bgerror {}]
    lassign [lrange $command [llength $prefix] end] message options
    # The handler may be a command such as `apply` or `puts` that has other callers too.
    if {[lrange $command 0 end-2] eq [list {*}$prefix] && ![catch {dict get $options -errorinfo}]} {
        if {[call wantsUncaught] eq "1"} {
            halt background $depth $level $message $options
        }
    }
}

# A host that has replaced `source` evaluates a file command by command, and handles their errors itself.
proc ::tcldbg::isHostsReader {level} {
    if {[namespace which ::tcldbg::source] eq "" || ![isProc ::tcldbg::source]} {
        return 0
    }
    set callers [lmap each [list $level [expr {max($level - 1, 1)}]] {namespace tail [lindex [info level $each] 0]}]
    return [expr {"source" in $callers}]
}

proc ::tcldbg::reportHostsError {depth level errorInfo errorCode} {
    if {[call wantsUncaught] eq "1"} {
        set message [string range $errorInfo 0 [string first "\n    while executing\n" $errorInfo]-1]
        halt escaped $depth $level $message [dict create -errorinfo $errorInfo -errorcode $errorCode]
    }
}

::tcldbg::subscribe detach ::tcldbg::hookBackgroundErrors
