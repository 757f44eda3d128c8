# Errors that nothing has handled: at the top, in the background, or in a host that reads files itself.

variable backgroundHandler ""
# While Tcl's own handler runs: `awaited`, and then the errorInfo and errorCode that it has written.
variable backgroundError ""
variable goneFrames {}

proc forgetGoneFrames {} {
    variable goneFrames {}
}

# For an error that has been handled or has reached the top: its unwinding, or nothing. Then, newest first, those of
# earlier errors whose message is a part of this one's. Their frames can be inspected until `forgetGoneFrames`.
proc postMortem {message errorInfo} {
    variable unwinding
    variable earlierUnwindings
    catchUp
    set described {}
    foreach candidate [list $unwinding {*}$earlierUnwindings] {
        set first [lindex $candidate 0 0]
        if {![llength $described]} {
            if {$first ne "" && [startsWith $errorInfo $first]} {
                lappend described [list $message [keepFrames $candidate]]
            }
        } elseif {[llength $described] < 8 && [string first [messageIn $first] $message] >= 0} {
            lappend described [list [messageIn $first] [keepFrames $candidate]]
        }
    }
    return $described
}

proc messageIn {errorInfo} {
    regexp -indices {\n    (?:while executing\n|invoked from within\n|\()|$} $errorInfo end
    return [string range $errorInfo 0 [lindex $end 0]-1]
}

proc keepFrames {records} {
    variable goneFrames
    return [lmap record $records {
        lappend goneFrames $record
        list [expr {[llength $goneFrames] - 1}] [describeRecord $record]
    }]
}

# The files that define a proc of this name in the child interpreters, which may have no agent to tell.
proc filesInChildren {name} {
    # Tcl 8.5 does not tell where a proc is from.
    return [expr {[isTcl85] ? {} : [filesBelow {} $name]}]
}

proc filesBelow {parent name} {
    set files {}
    foreach child [interp slaves $parent] {
        set path [list {*}$parent $child]
        catch {
            set namespaces [list ::]
            for {set index 0} {$index < [llength $namespaces]} {incr index} {
                set namespace [lindex $namespaces $index]
                lappend namespaces {*}[interp eval $path [list ::tcl::namespace::children $namespace]]
                set pattern [globQuoted ${namespace}::[namespace tail $name]]
                foreach proc [interp eval $path [list ::tcl::info::procs $pattern]] {
                    set compiled [interp eval $path [list ::tcl::unsupported::getbytecode proc $proc]]
                    lappend files {*}[dict values [dict filter $compiled key sourcefile]]
                }
            }
        }
        lappend files {*}[filesBelow $path $name]
    }
    return $files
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
    if {[lrange $command 0 end-2] ne [list {*}$prefix] || [catch {dict get $options -errorinfo} raw]} {
        return
    }
    dict set options -errorinfo [set errorInfo [rewrite::unprobedError $raw]]
    if {$errorInfo ne $raw && [divert $level $command [lreplace [lrange $command 1 end] end end $options]]} {
        # Tcl runs this trace again for the new arguments.
        return
    }
    if {![wasReportedAsJobs $errorInfo] && [call wantsUncaught 1] eq "1"} {
        halt backgroundError $depth $level $message $options
    }
    variable backgroundError [choose [string equal $prefix ::tcl::Bgerror] awaited ""]
}

# Tcl's own handler writes the error to the variables and calls `bgerror`. If there is none, it prints ::errorInfo
# again. With a trace on that, Tcl leaves the failed call in it. Returns whether the error has been put back.
proc keepsBackgroundError {errorInfo} {
    variable backgroundError
    if {$backgroundError eq "awaited"} {
        set backgroundError [expr {[resolve 0 bgerror] eq "" ? [list $errorInfo $::errorCode] : ""}]
    } elseif {[string match {invalid command name "bgerror"*"bgerror *"} $errorInfo]} {
        lassign $backgroundError ::errorInfo ::errorCode
        set backgroundError ""
        return 1
    }
    return 0
}

# A host that has replaced `source` evaluates a file command by command, and handles their errors itself. The proc
# that does so may serve other commands too, such as `read_sdc`.
proc isHostsReader {level} {
    if {[namespace which ::tcldbg::source] eq "" || ![isProc ::tcldbg::source]} {
        return 0
    }
    set name [namespace tail [lindex [info level $level] 0]]
    set called [regexp -all -inline {\w+} [rewrite::procBody [namespace origin ::tcldbg::source]]]
    return [expr {$name eq "source" || $name in $called}]
}

proc reportHostsError {depth level errorInfo errorCode} {
    if {[call wantsUncaught 0] eq "1"} {
        halt hostsError $depth $level [messageIn $errorInfo] [dict create -errorinfo $errorInfo -errorcode $errorCode]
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
