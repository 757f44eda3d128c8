# Standing in for each outside command, to log what it does.
#
# The real command moves to ::tcldbg::real, and an alias takes its name. An error is raised again without its
# errorInfo, so that Tcl builds the same one as for the real command.

# Scripts that the running outside command is known to have run.
variable scriptsRun 0
variable wasInterrupted 0
# How many commands Tcl counts for one that runs no script.
variable usualCount 0
variable commandsRun 0
variable countAtEnter 0
variable isProgramsCall 0
variable isImaging 0
# Those that run scripts in ways that we cannot follow, by the end of their name or of their library's.
variable unrecordable {
    {(?i)^(lib)?(tcl9)?tk[\d.]*$} Tk {(?i)^(lib)?(tcl9)?thread} threads {(?i)^(lib)?(tcl9)?it(cl|k)} itcl
    {(?i)^(lib)?(tcl9)?(nsf|xotcl)} nsf
    {^(exp_)?(fork|disconnect|overlay|interpreter)$} "a fork or an interpreter of Expect's"
}

# Whether the code that comes in now will be part of an image, whose statements are not counted.
proc isImaging {} {
    variable isImaging
    return $isImaging
}

proc realOf {name} {
    return [choose [string length [namespace which ::tcldbg::real$name]] ::tcldbg::real$name $name]
}

proc wrap {name kind} {
    if {$kind eq "spawn"} {
        # It prints the name that it was called by, which only a hidden command can keep.
        interp hide {} [namespace tail $name]
        interp alias {} ::tcldbg::real$name {} ::tcldbg::interp invokehidden {} [namespace tail $name]
    } elseif {[hidesOurLibrary $name]} {
        # A renamed alias would still answer to its old name.
        interp alias {} ::tcldbg::real$name {} ::tcldbg::programsLibraries
        interp alias {} $name {}
    } else {
        rename $name ::tcldbg::real$name
    }
    standIn $name $name $kind
    if {$kind ni {leaf gets}} {
        followReal $name
    }
    if {$kind in {host database child}} {
        trace add command ::tcldbg::real$name delete [list ::tcldbg::journal::onRealDeleted $name]
    }
}

proc followReal {name} {
    trace add execution ::tcldbg::real$name enter ::tcldbg::journal::onEnter
    trace add execution ::tcldbg::real$name leave ::tcldbg::journal::onLeave
}

# `name` may be an import of `original`.
proc standIn {name original kind} {
    switch -- $kind {
        leaf {
            interp alias {} $name {} ::tcldbg::journal::leafLogged $original
        }
        gets {
            interp alias {} $name {} ::tcldbg::journal::getsLogged $original
        }
        default {
            interp alias {} $name {} ::tcldbg::journal::callLogged $original $kind
        }
    }
}

proc onRealDeleted {name args} {
    if {[isWrapper $name]} {
        rename $name {}
        variable deleted
        lappend deleted $name
    }
}

proc isWrapper {name} {
    return [string match ::tcldbg::journal::* [lindex [interp alias {} $name] 0]]
}

# A usage message names the command as it was called.
proc asCalled {message} {
    if {[string first ::tcldbg::real $message] < 0} {
        return $message
    }
    regsub {::tcldbg::real::tcl::(chan|clock|encoding|file|info)::} $message {\1 } message
    return [string map {::tcldbg::real:: ""} $message]
}

seesBusy leafLogged {name args} {
    variable isChanging
    if {$busy && !$isChanging} {
        tailcall ::tcldbg::real$name {*}$args
    }
    variable log
    variable base
    variable weight
    set wasBusy $busy
    set busy 1
    if {$name in {::exec ::exit}} {
        protected journal::writeBeforeRisk
    }
    set code [catch {::tcldbg::real$name {*}$args} result]
    set busy 1
    if {$code} {
        set errorCode $::errorCode
        set result [asCalled $result]
        addRecord $name $args $result [list code 1 errorcode $errorCode]
        set busy $wasBusy
        return -code error -errorcode $errorCode $result
    }
    lappend log [expr {$::tcldbg::ticks + $base}] $name $args $result {}
    if {[incr weight [expr {200 + [::tcl::string::length $result] + [::tcl::string::length $args]}]] > 1000000} {
        protected journal::writeLog
    }
    set busy $wasBusy
    if {$name eq "::open"} {
        rewrite::onOpened [list open {*}$args] 0 $result leave
    }
    return $result
}

# Reading a line into a variable is the outside call that programs make most often, so it has a record of its own.
seesBusy getsLogged {name args} {
    if {$busy} {
        tailcall ::tcldbg::journal::callLogged $name gets {*}$args
    }
    variable log
    variable base
    lassign $args channel variable
    set busy 1
    # Handing the other forms on to `leafLogged` would put that call into errorInfo.
    set isPlain [expr {[llength $args] != 2}]
    set words $args
    if {!$isPlain} {
        lset words 1 line
    }
    if {[catch {::tcldbg::real$name {*}$words} result]} {
        set errorCode $::errorCode
        set result [asCalled $result]
        addRecord $name $args $result [list code 1 errorcode $errorCode]
        set busy 0
        return -code error -errorcode $errorCode $result
    } elseif {$isPlain} {
        addRecord $name $args $result
        set busy 0
        return $result
    } elseif {$result < 0} {
        addRecord $name $args $result [list variables [list $variable scalar $line]]
    } elseif {[llength [lappend log [expr {$::tcldbg::ticks + $base}] line $channel $line $variable]] > 25000
        || $result > 10000} {
        protected journal::writeLog
    }
    set busy 0
    uplevel 1 [list ::tcldbg::set $variable $line]
    return $result
}

# Any call that may set variables, run scripts or make commands. The program runs meanwhile, so we are not busy.
seesBusy callLogged {name kind args} {
    variable isChanging
    if {$busy && !$isChanging} {
        tailcall ::tcldbg::real$name {*}$args
    }
    variable scriptsRun
    set wasBusy $busy
    set level [expr {[::tcl::info::level] - 1}]
    if {$name eq "::yosys" && [lindex $args 0] eq "-import"} {
        # It defines a proc for each pass.
        set kind load
    } elseif {$kind eq "clock" && [package provide msgcat] eq ""} {
        # In Tcl 9 it is written in C, and loads scripts as it needs them.
        set kind load
    }
    if {[catch {outside::prepareCall $kind $level $args} words options]} {
        return -code error -errorcode [dict get $options -errorcode] $words
    }
    set busy 1
    if {$kind eq "after" && [lindex $words 0] eq "cancel" && [llength $words] > 1} {
        set words [list cancel [timerOf [lrange $words 1 end]]]
    }
    set before [beforeCall $name $kind $args]
    set scriptsBefore $scriptsRun
    # What a library does as it loads is kept as an image.
    variable isImaging [expr {$kind in {load clock}}]
    variable isProgramsCall [expr {!$wasBusy && !$isImaging}]
    set moment [outside::now]
    set code [catch {uplevel 1 [list ::tcldbg::real$name {*}$words]} result options]
    set busy 1
    set isProgramsCall 0
    if {$kind in {load clock}} {
        set isImaging 0
        outside::setNow $moment
    }
    set effects [afterCall $name $kind $level $args $result $before $code]
    if {$code} {
        set result [asCalled $result]
        dict set effects code [dict get $options -code]
        dict set effects level [dict get $options -level]
        if {[dict exists $options -errorcode]} {
            dict set effects errorcode [dict get $options -errorcode]
        }
        if {$code == 1 && ($scriptsRun != $scriptsBefore || $kind in {interp child})} {
            dict set effects errorinfo [outside::freshErrorInfo [dict get $options -errorinfo]]
        }
    }
    if {$kind in {interp child} && [lindex $args 0] eq "alias" && [string match "::tcldbg::invoked *" $result]} {
        set result [lindex [outside::scriptOf [lindex $result 1]] 0]
    }
    if {$kind in {after event} && [::tcl::string::first ::tcldbg::fired $result] >= 0} {
        set result [withoutAnnouncement $kind $result]
    }
    addRecord $name [outside::asRecorded $kind $args] $result $effects
    set busy $wasBusy
    return -options [outside::optionsOf $effects] $result
}

# `after cancel` may name a timer by its script, which has our probes in it.
proc timerOf {words} {
    set text [choose [expr {[llength $words] == 1}] [lindex $words 0] [concat {*}$words]]
    foreach id [expr {[string match after#* $text] ? {} : [::tcldbg::real::after info]}] {
        if {[rewrite::unprobed [lindex [::tcldbg::real::after info $id] 0]] eq [rewrite::unprobed $text]} {
            return $id
        }
    }
    return $text
}

proc withoutAnnouncement {kind result} {
    if {$kind eq "event"} {
        return [rewrite::unprobed $result]
    }
    return [lreplace $result 0 0 [rewrite::unprobed [lindex $result 0]]]
}

# The program runs while the real command does. The other hooks must not take our call of that for the program's.
seesBusy onEnter {args} {
    variable isProgramsCall
    variable wasInterrupted 0
    if {$isProgramsCall} {
        set isProgramsCall 0
        set busy 0
    }
    variable countAtEnter [::tcl::info::cmdcount]
}

seesBusy onLeave {args} {
    variable countAtEnter
    variable commandsRun [expr {[::tcl::info::cmdcount] - $countAtEnter}]
    set busy 1
}

proc beforeCall {name kind words} {
    variable unrecordable
    set subject [choose [string equal $kind load] [file rootname [file tail [lindex $words 0]]] [namespace tail $name]]
    foreach {pattern what} $unrecordable {
        if {($kind eq "load") == [string match (?i)* $pattern] && [regexp $pattern $subject]} {
            giveUpInCall "$what cannot be recorded"
        }
    }
    switch -- $kind {
        load {
            return [protected journal::allNames]
        }
        wait - expect - interact {
            protected journal::followBackgroundErrors
            protected journal::writeBeforeRisk
        }
        host - database {
            protected journal::writeBeforeRisk
        }
    }
    return [list [outside::now] [namespace which [shortWord [lindex $words 0]]]]
}

# For a proc that `callLogged` has called.
proc giveUpInCall {cause} {
    protected journal::giveUpAt $cause [expr {[info frame] - 3}] [expr {[::tcl::info::level] - 3}]
}

# A word that may name a command.
proc shortWord {value} {
    return [preview $value 100]
}

proc afterCall {name kind level words result before code} {
    variable deleted
    set effects {}
    if {$kind eq "load"} {
        return [list image [protected journal::imageSince $before]]
    }
    if {[llength [set names [outside::variablesOf $kind $words]]]} {
        dict set effects variables [snapshot $level $names]
    }
    if {$kind in {host interact trap} && [hasRunScript [lindex $before 0] $code]} {
        giveUpInCall "`[namespace tail $name]` has run a script, which cannot be recorded"
    }
    if {$kind in {host database zlib} && [llength [set made [wrapMade $name $words $result [lindex $before 1]]]]} {
        dict set effects image $made
    }
    if {$kind eq "interp" && !$code && [llength [set made [wrapChild $words $result]]]} {
        dict set effects image $made
    }
    if {[info exists deleted]} {
        dict set effects deleted $deleted
        unset deleted
    }
    return $effects
}

# Tcl counts commands for us, but also those of the step trace, of a tick and of the error hook.
proc hasRunScript {moment code} {
    variable wasInterrupted
    variable usualCount
    variable commandsRun
    set isExact [expr {!$code && !$wasInterrupted && ![steps::isOn]}]
    return [expr {[outside::now] != $moment || $isExact && $commandsRun > $usualCount}]
}

proc calibrate {} {
    variable commandsRun
    ::tcldbg::real::after info
    variable usualCount $commandsRun
}

# A host names a command that it makes in its result, as SWIG does, or is told the name, as sqlite3 is.
proc wrapMade {name words result existed} {
    set candidates [choose [string length $existed] {} [list [shortWord [lindex $words 0]]]]
    set start [shortWord $result]
    if {[string match _*_p_* $start] && [string is list $result]} {
        lappend candidates {*}$result
    } else {
        lappend candidates $start
    }
    set made {}
    foreach word $candidates {
        if {[set command [namespace which $word]] ne "" && [isOutside $command]} {
            set kind [choose [regexp {^::sqlite3?$} $name] database host]
            wrap $command $kind
            lappend made [list outside $command $command $kind]
        }
    }
    return $made
}

# The command of a new child, or an alias that leads into one.
proc wrapChild {words result} {
    lassign $words action path name
    if {[string match cr* $action] && [llength $result] == 1} {
        set command [namespace which ::[lindex $result 0]]
    } elseif {$action eq "alias" && $path eq "" && [llength $words] > 4} {
        set command [namespace which ::$name]
    } else {
        return
    }
    wrap $command child
    return [list [list outside $command $command child]]
}

# Each variable that exists, as its name, `scalar` or `array`, and its value. `*` stands for sqlite3's columns.
proc snapshot {level names} {
    if {$names eq "*"} {
        set names [without [uplevel #$level {::tcldbg::info vars}] {env errorInfo errorCode}]
        set scalarsOnly 1
    }
    set found {}
    foreach name $names {
        set held [variables::peek $level $name]
        if {[lindex $held 0] eq "scalar"} {
            if {![info exists scalarsOnly] || [mayBeColumn [lindex $held 1]]} {
                lappend found $name {*}$held
            }
        } elseif {[llength $held] && ![info exists scalarsOnly]} {
            lappend found $name array [variables::peekElements $level $name]
        }
    }
    return $found
}

# sqlite3 does not say which variables it has set, but it never sets one to a list or a dict.
proc mayBeColumn {value} {
    return [expr {[lindex [formOf $value] 0] ni {list dict}}]
}

# The probe at the start of a script that an outside command runs.
reentrantCallback ::tcldbg::fired {number} {
    journal::noteScript $number [expr {[::tcl::info::level] - 1}] {}
}

# The same for a command prefix. A leaf may be what calls it, and it is the program that runs then.
seesBusy ::tcldbg::invoked {number args} {
    set wasBusy $busy
    set busy 1
    set level [expr {[::tcl::info::level] - 1}]
    set isInLeaf [expr {$level && [string match ::tcldbg::journal::* [lindex [::tcl::info::level $level] 0]]}]
    incr level -$isInLeaf
    journal::noteScript $number $level $args
    set command [outside::runScript $number $level $args]
    set busy 0
    catch $command result options
    set busy $wasBusy
    return -options [dict incr options -level] $result
}

proc noteScript {number level words} {
    variable scriptsRun
    incr scriptsRun
    set variables [snapshot $level [lindex [outside::scriptOf $number] 1]]
    addRecord script [list $number $level $words] "" [choose [llength $variables] [list variables $variables] {}]
}

# The event loop calls the handler of background errors by itself.
proc followBackgroundErrors {} {
    set handler [resolve 0 [lindex [interp bgerror {}] 0]]
    if {$handler ne ""} {
        setTrace 1 $handler enter ::tcldbg::journal::onBackgroundError
    }
}

callback onBackgroundError {command operation} {
    if {[lrange $command 0 end-2] eq [list {*}[interp bgerror {}]] && [string match *-code* [lindex $command end]]} {
        addRecord handler $command ""
    }
}
