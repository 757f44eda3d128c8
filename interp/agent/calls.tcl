# Recording calls. A site is the number by which both sides know one definition. A record names a call's
# frame by the level of the agent's proc inside it.

namespace eval ::tcldbg {
    variable valueLength 80
    variable deepest 0
    # How many recorded calls are under way outside coroutines. Only counted if there is a `deepest`.
    variable nesting 0
    # By site: the names of the parameters, the commands to run as a call starts and ends, and see `clipped`.
    variable parameters
    variable extras
    variable roomForArguments
    variable roomForResults
    variable lambdaSites
    # By present name, the coroutines whose end Python will hear of.
    variable followedCoroutines
}

proc ::tcldbg::traceCalls {length depth pattern withLambdas} {
    variable valueLength $length
    variable deepest $depth
    variable probePattern $pattern
    variable delivery
    if {$delivery eq "call"} {
        # The trace must stay in step with the program's output, however much there is.
        variable passagesPerTick 0
    }
    addMasks {} {}
    watchDoors enter handOver
    subscribe enterMain {::tcldbg::call begun}
    subscribe tick ::tcldbg::handOver
    subscribe exit ::tcldbg::handOver
    subscribe exitMain ::tcldbg::handOver
    hook coroutine enter ::tcldbg::onCoroutineStart
    wrapNewDefinitions
    if {$withLambdas} {
        hook apply {enter leave} ::tcldbg::onApply
    }
}

proc ::tcldbg::recordNow {kind args} {
    record $kind [::tcl::clock::microseconds] [currentCoroutine] {*}$args
}

proc ::tcldbg::currentCoroutine {} {
    variable followedCoroutines
    set name [::tcl::info::coroutine]
    if {$name ne "" && ![info exists followedCoroutines($name)]} {
        set followedCoroutines($name) {}
        trace add command $name {rename delete} ::tcldbg::onCoroutineRenamed
    }
    return $name
}

# From inside a coroutine, Tcl does not show which call started it.
proc ::tcldbg::onCoroutineStart {command operation} {
    variable busy
    if {!$busy} {
        recordNow starting [namespace tail [lindex $command 1]]
    }
}

proc ::tcldbg::onCoroutineRenamed {old new operation} {
    variable followedCoroutines
    unset -nocomplain followedCoroutines($old)
    if {$new ne ""} {
        set followedCoroutines($new) {}
    }
    publish coroutineRenamed $old $new
    record coroutine [::tcl::clock::microseconds] $old $new
}

# The wrapper calls this first. With `returned` it is the whole cost of a plain trace, so neither does more.
proc ::tcldbg::called {site} {
    set values {}
    set room $::tcldbg::roomForArguments($site)
    foreach name $::tcldbg::parameters($site) {
        upvar 1 $name value
        if {$room > 0 && [::tcl::string::length "$value "] <= $room} {
            lappend values $value
        } else {
            lappend values [clipped $value roomForArguments $site]
        }
    }
    set coroutine [::tcl::info::coroutine]
    if {$coroutine ne ""} {
        currentCoroutine
    }
    lappend ::tcldbg::batch call [::tcl::clock::microseconds] $coroutine [::tcl::info::level] $site {*}$values
    return
}

# The wrapper calls this last, with what `catch` said of the body.
proc ::tcldbg::returned {site result options} {
    variable batch
    set now [::tcl::clock::microseconds]
    set room $::tcldbg::roomForResults($site)
    if {$room <= 0 || [::tcl::string::length "$result "] > $room} {
        set result [clipped $result roomForResults $site]
    }
    set coroutine [::tcl::info::coroutine]
    if {[::tcl::dict::get $options -code]} {
        record exceptional $now $coroutine [info level] $site $result {*}[describeOptions $options]
    } else {
        lappend batch return $now $coroutine [::tcl::info::level] $site $result
        if {[llength $batch] > 4000} {
            handOver
        }
    }
    return
}

# Asking Tcl what a value is costs more than the rest of a record. So a site whose values have been small
# gets room to turn them into text unasked, and loses it for good with the first one that is not.
proc ::tcldbg::clipped {value rooms site} {
    variable valueLength
    upvar 0 ::tcldbg::${rooms}($site) room
    set text [preview $value $valueLength]
    if {[string length "$text "] > $valueLength + 1} {
        set room -1
    } elseif {!$room} {
        set room [expr {$valueLength + 1}]
    }
    return $text
}

# The wrapper calls `called` and `returned` through this where there is more to do: extras, a limit to the
# depth, or no tick to send the records on.
proc ::tcldbg::carefully {action site args} {
    variable busy
    variable deepest
    variable nesting
    variable batchLimit
    if {$busy} {
        return
    }
    set isStart [expr {$action eq "called"}]
    if {$deepest && [::tcl::info::coroutine] eq ""} {
        if {($isStart ? [incr nesting] : [incr nesting -1] + 1) > $deepest} {
            return
        }
    }
    set busy 1
    try {
        uplevel 1 [list ::tcldbg::$action $site {*}$args]
        runExtras $site [choose $isStart start end] [expr {[info level] - 1}]
        if {!$batchLimit} {
            handOver
        }
    } finally {
        set busy 0
    }
    return
}

# The code, errorCode and line. An error that `return` makes has no line yet.
proc ::tcldbg::describeOptions {options} {
    variable valueLength
    set options [dict merge {-errorcode NONE -errorline 0} $options]
    return [list [dict get $options -code] [preview [dict get $options -errorcode] $valueLength] \
        [expr {[dict get $options -level] ? 0 : [dict get $options -errorline]}]]
}

proc ::tcldbg::runExtras {site moment level} {
    variable extras
    if {[info exists extras($site)]} {
        foreach command $extras($site) {
            {*}$command $moment $level
        }
    }
}

# A lambda may be any value, so there is no definition to wrap.
proc ::tcldbg::onApply {command args} {
    variable busy
    variable lambdaSites
    if {$busy || [string match ::tcldbg::* $command]} {
        return
    }
    set lambda [lindex $command 1]
    if {![info exists lambdaSites($lambda)]} {
        protected nameLambda $lambda [expr {[info frame] - 2}] [expr {[info level] - 1}]
    }
    if {$lambdaSites($lambda) ne ""} {
        recordTraced $lambdaSites($lambda) [lrange $command 2 end] $args [info level]
    }
}

proc ::tcldbg::nameLambda {lambda depth level} {
    variable lambdaSites
    variable extras
    if {[array size lambdaSites] > 10000} {
        array unset lambdaSites
    }
    lassign [call lambda $lambda [list [info script] $depth $level]] site siteExtras
    set lambdaSites($lambda) $site
    if {[llength $siteExtras]} {
        set extras($site) $siteExtras
    }
}

# For a proc whose body cannot stand inside the wrapper.
proc ::tcldbg::onUnwrappedCall {site command args} {
    variable busy
    if {!$busy} {
        recordTraced $site [lrange $command 1 end] $args [info level]
    }
}

# `outcome` is what an execution trace gets after the command.
proc ::tcldbg::recordTraced {site words outcome level} {
    variable busy 1
    variable valueLength
    set where [list [expr {$level + 1}] $site]
    lassign $outcome code result
    if {$code eq "enter"} {
        set words [lmap word [lrange $words 0 99] {preview $word $valueLength}]
        recordNow invoked {*}$where [llength $words] {*}$words
    } elseif {$code == 0} {
        recordNow return {*}$where [preview $result $valueLength]
    } else {
        set errorCode NONE
        if {$code == 1 && [info exists ::errorCode]} {
            set errorCode [preview $::errorCode $valueLength]
        }
        recordNow exceptional {*}$where [preview $result $valueLength] $code $errorCode 0
    }
    runExtras $site [expr {$code eq "enter" ? "start" : "end"}] $level
    set busy 0
    return
}
