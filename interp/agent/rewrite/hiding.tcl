# Showing the program its own text and files, where Tcl would show it probes and shadows.

# Maps for `string map`: from each probe to nothing, and from what errorInfo would quote to what it should.
variable probeTexts {}
variable errorQuotes {}
# Stands for probes that are too many to list. errorInfo's quotes of those are looked up by the first probe in each.
variable probePattern ""
variable quotesByFirstProbe
# Python sends quotes only once an error needs them.
variable asksForQuotes 0
# The commands that would show a probe or a shadow, by the name that the real one has in ::tcldbg::rewrite::real.
variable revealing {
    proc ::tcl::info::body
    frame ::tcl::info::frame
    method ::oo::InfoClass::definition
    objmethod ::oo::InfoObject::definition
    constructor ::oo::InfoClass::constructor
    destructor ::oo::InfoClass::destructor
}
if {[isTcl85]} {
    set revealing [dict filter $revealing value ::tcl::*]
}
variable isHiding 0

proc unprobed {text} {
    variable probeTexts
    if {[string first ::tcldbg:: $text] < 0} {
        return $text
    }
    variable probePattern
    if {$probePattern ne ""} {
        regsub -all $probePattern $text "" text
    }
    return [string map $probeTexts $text]
}

proc unprobedError {errorInfo} {
    variable errorQuotes
    variable probePattern
    variable quotesByFirstProbe
    variable isHiding
    if {!$isHiding || ![mayShowProbes $errorInfo]} {
        return $errorInfo
    }
    foreach probe [expr {[array size quotesByFirstProbe] ? [regexp -all -inline $probePattern $errorInfo] : {}}] {
        if {[info exists quotesByFirstProbe($probe)]} {
            set errorInfo [string map $quotesByFirstProbe($probe) $errorInfo]
        }
    }
    # What is left was quoted in a way of Tcl's own, as the command of a coroutine is.
    return [unprobed [string map $errorQuotes $errorInfo]]
}

# Renaming one of these commands makes Tcl drop all compiled code, which slows a running loop for good. So
# that is done at the start, and an alias, which can be changed for free, takes each one's place.
proc takeOverIntrospection {} {
    variable revealing
    dict for {name command} $revealing {
        if {[namespace which real::$name] ne ""} {
            rename real::$name {}
        }
        rename $command ::tcldbg::rewrite::real::$name
        interp alias {} $command {} ::tcldbg::rewrite::real::$name
    }
    useInfo ::tcldbg::rewrite::real::frame ::tcldbg::rewrite::real::proc
    subscribe detach ::tcldbg::rewrite::restoreIntrospection
}

proc useInfo {frame body} {
    set subcommands [namespace ensemble configure ::tcldbg::info -map]
    namespace ensemble configure ::tcldbg::info -map [dict replace $subcommands frame $frame body $body]
}

proc restoreIntrospection {} {
    variable revealing
    dict for {name command} $revealing {
        rename $command {}
        rename ::tcldbg::rewrite::real::$name $command
    }
    useInfo ::tcl::info::frame ::tcl::info::body
}

# `probes` are texts to leave out wherever the program could see them, and `pattern` stands for more. `quotes` map
# what errorInfo would quote to what it should; those in `quotesByProbe` are only tried where that probe shows.
proc hideProbes {probes pattern quotes quotesByProbe} {
    variable probeTexts
    variable probePattern
    variable errorQuotes
    variable quotesByFirstProbe
    variable revealing
    variable isHiding
    foreach probe $probes {
        dict set probeTexts $probe ""
    }
    set probePattern $pattern
    dict for {probed original} $quotes {
        dict set errorQuotes $probed $original
    }
    array set quotesByFirstProbe $quotesByProbe
    if {!$isHiding} {
        set isHiding 1
        dict for {name command} $revealing {
            interp alias {} $command {} ::tcldbg::rewrite::unprobedDefinition $name
        }
        interp alias {} ::tcl::info::frame {} ::tcldbg::rewrite::unprobedFrame
        hideInCallbacks
        followImpostors
    }
}

proc askForQuotes {} {
    variable asksForQuotes 1
    # The new process may have nobody to ask.
    subscribe forking {::tcldbg::call quotesWanted {}}
}

# A quote may end in the midst of a probe.
proc fetchQuotes {errorInfo} {
    variable asksForQuotes
    if {$asksForQuotes && [regexp {::tcldbg|[:[]t?c?l?d?b?\.\.\."} $errorInfo]} {
        protected call quotesWanted $errorInfo
    }
}

proc unprobedDefinition {name args} {
    if {[catch {uplevel 1 [list ::tcldbg::rewrite::real::$name {*}$args]} result options]} {
        return -options [freshError $options] [asPublic $name $result]
    }
    if {[string first ::tcldbg:: [copyOf $result]] >= 0} {
        protected rewrite::awaitCopy [unprobed [copyOf $result]]
    }
    if {$name in {proc destructor}} {
        return [unprobed [copyOf $result]]
    }
    return [lmap part $result {unprobed [copyOf $part]}]
}

proc unprobedFrame {args} {
    # Under the program's own step trace, an `expr` around this would have a frame too.
    set depth [real::frame]
    incr depth -1
    if {![llength $args]} {
        return $depth
    }
    set number [lindex $args 0]
    if {[llength $args] > 1 || ![string is integer -strict $number]} {
        catch {real::frame {*}$args} result options
        return -options [freshError $options] [asPublic frame $result]
    }
    if {$number > $depth || $number <= -$depth} {
        return -code error -errorcode [list TCL LOOKUP LEVEL $number] "bad level \"$number\""
    }
    set frame {}
    foreach {key value} [real::frame [expr {$number > 0 ? $number : $depth + $number}]] {
        switch -- $key {
            file {
                dict set frame file [originalPath $value]
            }
            level {
                dict set frame level [expr {$value - 1}]
            }
            default {
                dict set frame $key [unprobed $value]
            }
        }
    }
    return $frame
}

proc freshError {options} {
    return [list -code error -level 1 -errorcode [dict get $options -errorcode]]
}

# A usage message that names the command as the program knows it.
proc asPublic {name message} {
    variable revealing
    set spelled {::tcl::info:: {info } ::oo::InfoClass:: {info class } ::oo::InfoObject:: {info object }}
    set public [string map $spelled [dict get $revealing $name]]
    return [string map [list ::tcldbg::rewrite::real::$name $public real::$name $public] $message]
}

# The options that a handler is about to receive hold an errorInfo of their own, with probes in it.
proc unprobeOptions {level names} {
    foreach name $names {
        upvar #$level $name options
        trace remove variable options write ::tcldbg::rewrite::onOptions
        trace add variable options write ::tcldbg::rewrite::onOptions
    }
}

proc onOptions {name element operation} {
    upvar 1 $name options
    trace remove variable options write ::tcldbg::rewrite::onOptions
    if {$element eq "" && [string is list $options] && [llength $options] % 2 == 0} {
        foreach {key filter} {-errorinfo unprobedError -errorstack unprobedStack} {
            if {[dict exists $options $key]} {
                dict set options $key [$filter [dict get $options $key]]
            }
        }
    }
}

proc unprobedStack {errorStack} {
    return [lmap entry $errorStack {unprobed [copyOf $entry]}]
}

# Every quote has our name in it, unless it was cut short before that.
proc mayShowProbes {errorInfo} {
    return [expr {[::tcl::string::match *tcldbg* $errorInfo] || [::tcl::string::match *...\"* $errorInfo]}]
}

namespace eval real {}
