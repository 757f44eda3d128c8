# Showing Python a script that is about to be evaluated, if it may hold a statement that matters, and running it
# with probes. The traces are only on while such a statement is in a word that may be data, or in a file that the
# program may read itself.

# By command, the words to run in its place, or nothing.
variable answers
# Long commands that have no needle.
variable harmless
variable harmlessLength 0
variable followsEvaluation 0
variable isRedispatched 0
# The commands that run or keep a script, by the kind that receivers.py knows them as.
variable receivers {
    eval ::eval
    uplevel ::uplevel
    apply ::apply
    interp ::interp
    after ::after
    trace ::trace
    first ::time
    last {::fileevent ::tcl::chan::event ::itcl::configbody}
    class {::oo::define ::oo::objdefine ::itcl::class}
}
variable receiversOfPackages {
    Expect {
        expect {
            ::expect ::expect_after ::expect_background ::expect_before ::expect_tty ::expect_user ::interact
            ::exp_interact
        }
        first {::trap ::exp_trap}
        exit {::exit ::exp_exit}
    }
    Tk {
        bind ::bind
        wm ::wm
        widget {
            ::button ::canvas ::checkbutton ::entry ::listbox ::menu ::radiobutton ::scale ::scrollbar ::spinbox ::text
            ::tk::button ::tk::canvas ::tk::checkbutton ::tk::entry ::tk::listbox ::tk::radiobutton ::tk::scale
            ::tk::scrollbar ::tk::spinbox ::tk::text ::ttk::button ::ttk::checkbutton ::ttk::combobox ::ttk::entry
            ::ttk::radiobutton ::ttk::scale ::ttk::scrollbar ::ttk::spinbox ::ttk::treeview
        }
    }
}

proc followEvaluation {isWanted} {
    variable followsEvaluation
    if {$isWanted != $followsEvaluation} {
        set followsEvaluation $isWanted
        traceReceivers
    }
}

# Also called when more of them may have come to exist.
proc traceReceivers {args} {
    variable receivers
    variable receiversOfPackages
    variable followsEvaluation
    set all $receivers
    dict for {package more} $receiversOfPackages {
        lappend all {*}[choose [string length [package provide $package]] $more {}]
    }
    foreach {kind commands} $all {
        foreach command $commands {
            traceReceiver $command $kind
            # Only a trace on an import itself can put another command in its place.
            set import ::[namespace tail $command]
            if {$import ne $command && [namespace which $import] ne "" && [namespace origin $import] eq $command} {
                traceReceiver $import $kind
            }
            if {$kind eq "widget"} {
                setTrace $followsEvaluation $command leave ::tcldbg::rewrite::onWidgetCreated
            }
        }
    }
    # Python cannot know one of these by a name that the program has given it.
    foreach name {apply catch eval for foreach if lmap switch try uplevel while} {
        if {[namespace which ::tcldbg::$name] ne "" && [set origin [namespace origin ::tcldbg::$name]] ne "::$name"} {
            traceReceiver $origin [choose [dict exists $receivers $name] $name [list control $name]]
        }
    }
    foreach widget [allWidgets] {
        traceReceiver ::$widget widget
    }
    foreach child [interp slaves] {
        traceReceiver ::$child [list child $child]
    }
    followNamespaceScripts $followsEvaluation
    setTrace $followsEvaluation ::tcl::namespace::import leave ::tcldbg::rewrite::onReceiversAdded
}

# A definition may be sent to a child, which has no agent yet to see it.
proc traceReceiver {command kind} {
    variable followsEvaluation
    variable followsDefinitions
    if {[isWrittenInC $command]} {
        set isWanted [expr {$followsEvaluation || $followsDefinitions && [lindex $kind 0] in {interp child}}]
        setTrace $isWanted $command enter [list ::tcldbg::rewrite::onEvaluation $kind]
    }
}

# Apart from the others, because one `package require` makes thousands of calls of it.
proc followPackageScripts {isWanted} {
    setTrace $isWanted ::package enter {::tcldbg::rewrite::onEvaluation package}
    setTrace $isWanted ::package enter {::tcldbg::rewrite::hideInAnswer {^ifneeded \S+ \S+$}}
}

proc stopReceiving {} {
    variable followsEvaluation 0
    variable followsDefinitions 0
    traceReceivers
    followPackageScripts 0
}

callback onReceiversAdded {args} {
    variable followsEvaluation
    if {$followsEvaluation} {
        protected rewrite::traceReceivers
    }
}

callback onWidgetCreated {command code result operation} {
    if {!$code} {
        traceReceiver ::[lindex $command 1] widget
    }
}

proc onChildCreated {child} {
    traceReceiver ::$child [list child $child]
}

proc allWidgets {} {
    if {[package provide Tk] eq "" || [catch {::winfo exists .}]} {
        return
    }
    set widgets [list .]
    for {set index 0} {$index < [llength $widgets]} {incr index} {
        lappend widgets {*}[::winfo children [lindex $widgets $index]]
    }
    return $widgets
}

callback onEvaluation {kind command operation} {
    variable isRedispatched
    variable harmless
    if {$isRedispatched} {
        set isRedispatched 0
    } elseif {![::tcl::info::exists harmless($command)]} {
        set level [expr {[::tcl::info::level] - 1}]
        set words {}
        if {[mentionsNeedle [join $command \n]] && [mentionsNeedle [scriptPart $kind $command $level]]} {
            set words [list [lindex $command 0] {*}[lrange $kind 1 end] {*}[lrange $command 1 end]]
            set words [withProbes [lindex $kind 0] $words [expr {[info frame] - 2}] $level]
        } elseif {[::tcl::string::length $command] > 200} {
            noteHarmless $command
        }
        if {[llength $words]} {
            if {$kind eq "widget" && [string match .* [namespace tail [lindex $command 0]]]} {
                hideInWidget [lindex $command 0]
            }
            set isRedispatched [divert $level $command [lrange $words [llength $kind] end]]
        }
    }
}

proc noteHarmless {command} {
    variable harmless
    variable harmlessLength
    if {[incr harmlessLength [::tcl::string::length $command]] > 20000000} {
        forgetAnswers
    }
    set harmless($command) {}
}

proc forgetAnswers {} {
    variable harmlessLength 0
    array unset ::tcldbg::rewrite::answers
    array unset ::tcldbg::rewrite::harmless
}

# The part of a receiver's command that is worth searching for needles.
proc scriptPart {kind command level} {
    switch -- [lindex $kind 0] {
        interp - child {
            if {[lindex $command 1] ne "eval"} {
                return
            }
        }
        eval - uplevel {
            # Tcl evaluates each index of procs, and they are long.
            if {$level && [lindex [::tcl::info::level $level] 0] eq "auto_load_index"} {
                return
            }
            # A proc that `list` has made a call of will hand on any script among its arguments.
            set script [lindex $command end]
            set head [::tcl::string::range $script 0 [::tcl::string::first " \{" $script]]
            if {[regexp {^[\w:]+ [^\n;]*$} $head] && [::tcl::string::is list $script] && $script eq [list {*}$script]} {
                set callee [resolve $level [lindex $script 0]]
                if {$callee ne "" && [isProc $callee]} {
                    return [join [lreplace $command end end $head] \n]
                }
            }
        }
    }
    return [join $command \n]
}

# The probe around a script that `catch`, `if` or their like get from a variable. They are compiled inline, which
# a trace on them would put an end to.
proc evaluated {script end} {
    probeScript script
    return $script
}

callback probeScript {name} {
    upvar 1 $name script
    if {[mentionsNeedle [copyOf $script]]} {
        set words [withProbes eval [list eval $script] [expr {[info frame] - 2}] [expr {[::tcl::info::level] - 2}]]
        if {[llength $words]} {
            set script [lindex $words 1]
        }
    }
}

proc withProbes {kind words depth level} {
    variable answers
    if {[::tcl::info::exists answers($kind,$words)]} {
        return $answers($kind,$words)
    }
    lassign [protected call evaluating $kind $words $depth $level] lasts probed
    if {$lasts eq "1"} {
        if {[array size answers] > 5000} {
            array unset answers
        }
        set answers($kind,$words) $probed
    }
    return $probed
}

# What the command that a statement starts with may do with a script: `seen` if it must end in one of the receivers,
# `runs` if it may run it itself, and `keeps` if it may also keep it. `first` is the word as it is written.
proc opacityOf {level first second} {
    if {[catch {uplevel #$level "::tcldbg::lindex \[::tcldbg::list $first\] 0"} word]} {
        return seen
    }
    set command [resolve $level $word]
    while {$command ne "" && [llength [set target [interp alias {} $word]]] && [incr hops] < 10} {
        set word [lindex $target 0]
        set command [resolve 0 $word]
    }
    set hasNsf [expr {[namespace which ::nsf::object::exists] ne ""}]
    if {$hasNsf && ([regexp {^:[^:]} $word] || [::nsf::object::exists $word])} {
        return runs
    }
    if {$command eq "" || [isProc $command] || [namespace ensemble exists $command]} {
        return seen
    }
    if {$word eq "my" || [info object isa object $command]} {
        return [choose [string equal $second eval] runs seen]
    }
    foreach each [list $command [namespace origin $command]] {
        if {[lsearch -index 1 -regexp [trace info execution $each] {^::tcldbg::rewrite::on}] >= 0} {
            return seen
        }
    }
    set isKnown [regexp {^::(if|while|for|foreach|lmap|catch|try|switch|itcl::.*)$} [namespace origin $command]]
    return [choose $isKnown runs keeps]
}

subscribe enterMain ::tcldbg::rewrite::traceReceivers
subscribe childCreated ::tcldbg::rewrite::onChildCreated
# It may have the name of an earlier one, and cannot run that one's probes until it has an agent too.
subscribe interpreterCreated {array unset ::tcldbg::rewrite::answers}
subscribe detach ::tcldbg::rewrite::stopReceiving
