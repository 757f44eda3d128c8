# Recording calls. Both sides know a definition by its number. A record names a call's frame by the level of the
# agent's proc inside it.

variable valueLength 80
# Turning a value of up to this length into text is quicker than a preview of it.
variable smallLength 2000
variable deepest 0
# How many recorded calls are under way outside coroutines. Only counted if there is a `deepest`.
variable nesting 0
# By definition: the names of the parameters, the commands to run as a call starts and ends, and see `clipped`.
variable parameters
variable extras
variable roomForArguments
variable roomForResults
variable lambdaNumbers
# By present name, the coroutines whose end Python will hear of.
variable followedCoroutines

proc traceCalls {length depth withLambdas} {
    variable valueLength $length
    variable deepest $depth
    variable delivery
    if {$delivery eq "call"} {
        # The trace must stay in step with the program's output, however much there is.
        variable ioCallsPerTick 0
    }
    watchIo enter handOver
    subscribe enterMain {::tcldbg::call mainBegins}
    subscribe tick ::tcldbg::record::handOver
    subscribe exit ::tcldbg::record::handOver
    subscribe exitMain ::tcldbg::record::handOver
    hook coroutine enter ::tcldbg::record::onCoroutineStart
    variables::listenToWatches ::tcldbg::record::recordWrite
    if {$withLambdas} {
        hook apply {enter leave} ::tcldbg::record::onApply
    }
}

proc recordNow {kind args} {
    record $kind [::tcl::clock::microseconds] [currentCoroutine] {*}$args
}

proc currentCoroutine {} {
    variable followedCoroutines
    set name [::tcl::info::coroutine]
    if {$name ne "" && ![info exists followedCoroutines($name)]} {
        set followedCoroutines($name) {}
        trace add command $name {rename delete} ::tcldbg::record::onCoroutineRenamed
    }
    return $name
}

# From inside a coroutine, Tcl does not show which call started it.
callback onCoroutineStart {command operation} {
    recordNow starting [namespace tail [lindex $command 1]]
}

proc onCoroutineRenamed {old new operation} {
    variable followedCoroutines
    unset -nocomplain followedCoroutines($old)
    if {$new ne ""} {
        set followedCoroutines($new) {}
    }
    publish coroutineRenamed $old $new
    record coroutine [::tcl::clock::microseconds] $old $new
}

# The wrapper calls this first. With `returned` it is the whole cost of a plain trace, so neither does more.
proc called {definition} {
    set values {}
    set room $::tcldbg::record::roomForArguments($definition)
    foreach name $::tcldbg::record::parameters($definition) {
        upvar 1 $name value
        if {$room > 0 && [::tcl::string::length "$value "] <= $room} {
            lappend values $value
        } else {
            lappend values [clipped $value roomForArguments $definition]
        }
    }
    set coroutine [::tcl::info::coroutine]
    if {$coroutine ne ""} {
        currentCoroutine
    }
    lappend ::tcldbg::record::batch call [::tcl::clock::microseconds] $coroutine [::tcl::info::level] \
        $definition {*}$values
    return
}

# The wrapper calls this last, with what `catch` said of the body.
proc returned {definition result options} {
    variable batch
    set now [::tcl::clock::microseconds]
    set room $::tcldbg::record::roomForResults($definition)
    if {$room <= 0 || [::tcl::string::length "$result "] > $room} {
        set result [clipped $result roomForResults $definition]
    }
    set coroutine [::tcl::info::coroutine]
    if {[::tcl::dict::get $options -code]} {
        record exceptional $now $coroutine [info level] $definition $result {*}[describeOptions $options]
    } else {
        lappend batch return $now $coroutine [::tcl::info::level] $definition $result
        if {[llength $batch] > 4000} {
            handOver
        }
    }
    return
}

# Asking Tcl what a value is costs more than the rest of a record. So a definition whose values have been small
# gets room to turn them into text unasked, and loses it with the first one that is not. A negative room counts the
# values until it may try again, which are enough to make up for the cost of that one.
proc clipped {value rooms definition} {
    variable valueLength
    variable smallLength
    upvar 0 ::tcldbg::record::${rooms}($definition) room
    if {!$room} {
        set room [expr {[isSmall $value] ? $valueLength + 1 : -1000}]
    }
    if {$room < 0} {
        incr room
        return [preview $value $valueLength]
    }
    set length [::tcl::string::length [set text "$value "]]
    if {$length > $smallLength} {
        set room [expr {-$length / 200}]
    }
    if {$length > $valueLength + 1} {
        return [::tcl::string::range $text 0 $valueLength-1]\u2026
    }
    return $value
}

proc isSmall {value} {
    variable smallLength
    lassign [formOf $value] type
    set count [expr {$type eq "list" ? [llength $value] : $type eq "dict" ? 2 * [dict size $value] : 0}]
    return [expr {2 * $count < $smallLength && [string length "[preview $value $smallLength] "] <= $smallLength}]
}

# The wrapper calls `called` and `returned` through this where there is more to do: extras, a limit to the
# depth, or no tick to send the records on.
callback carefully {action definition args} {
    variable deepest
    variable nesting
    variable batchLimit
    set isStart [expr {$action eq "called"}]
    set isCounted [expr {$deepest && [::tcl::info::coroutine] eq ""}]
    if {!$isCounted || ($isStart ? [incr nesting] : [incr nesting -1] + 1) <= $deepest} {
        # At the recursion limit there is no room for this.
        catch {
            uplevel 1 [list ::tcldbg::record::$action $definition {*}$args]
            runExtras $definition [choose $isStart start end] [expr {[info level] - 1}]
            if {!$batchLimit} {
                handOver
            }
        }
    }
}

# The code, errorCode and line. An error that `return` makes has no line yet.
proc describeOptions {options} {
    variable valueLength
    set options [dict merge {-errorcode NONE -errorline 0} $options]
    return [list [dict get $options -code] [preview [dict get $options -errorcode] $valueLength] \
        [expr {[dict get $options -level] ? 0 : [dict get $options -errorline]}]]
}

# What a definition does besides recording: watch its locals, and show its commands.
proc runExtras {definition moment level} {
    variable extras
    if {[info exists extras($definition)]} {
        lassign $extras($definition) watches showsCommands
        foreach id [choose [string equal $moment start] $watches {}] {
            variables::watchLocal $id $level
        }
        if {$showsCommands} {
            showCommands $moment $level
        }
    }
}

# A lambda may be any value, so there is no definition to wrap.
callback onApply {command args} {
    variable lambdaNumbers
    if {![string match ::tcldbg::* $command]} {
        set lambda [lindex $command 1]
        if {![info exists lambdaNumbers($lambda)]} {
            protected record::nameLambda $lambda [expr {[info frame] - 2}] [expr {[info level] - 1}]
        }
        if {$lambdaNumbers($lambda) ne ""} {
            recordTraced $lambdaNumbers($lambda) [lrange $command 2 end] $args [info level]
        }
    }
}

proc nameLambda {lambda depth level} {
    variable lambdaNumbers
    variable extras
    if {[array size lambdaNumbers] > 10000} {
        array unset lambdaNumbers
    }
    lassign [call lambdaApplied $lambda [info script] $depth $level] definition showsCommands
    set lambdaNumbers($lambda) $definition
    if {$showsCommands eq "1"} {
        set extras($definition) {{} 1}
    }
}

# For a proc whose body cannot stand inside the wrapper.
callback onUnwrappedCall {definition command args} {
    recordTraced $definition [lrange $command 1 end] $args [info level]
}

# `outcome` is what an execution trace gets after the command.
proc recordTraced {definition words outcome level} {
    variable valueLength
    set where [list [expr {$level + 1}] $definition]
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
    runExtras $definition [expr {$code eq "enter" ? "start" : "end"}] $level
}

# Only previews of old values are kept.
proc recordWrite {access depth level} {
    dict with access {}
    lassign [variables::splitName $name] base
    if {$operation eq "unset" && $base ne $name && ![llength [variables::peek $home $base]]} {
        # The whole array has gone.
        lassign [list $base {}] name old
    }
    if {!$causedByAgent} {
        recordNow $operation [expr {$level + 1}] [expr {$home + 1}] $name $accessed [info script] \
            [llength $old] [lindex $old 0] [lindex $new 0] {*}$mark
    }
}
