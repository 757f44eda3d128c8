# Showing the program its own text and files, where Tcl would show it probes and shadows.

namespace eval ::tcldbg {
    # Maps for `string map`: from each probe to nothing, and from what errorInfo would quote to what it should.
    variable probeTexts {}
    variable errorMasks {}
    # Stands for probes that are too many to list. Their masks are found by the first one that each quotes.
    variable probePattern ""
    variable masksByProbe
    # The commands that would show a probe or a shadow, by the name that the real one has in ::tcldbg::real.
    variable revealing {
        proc ::tcl::info::body
        frame ::tcl::info::frame
        method ::oo::InfoClass::definition
        objmethod ::oo::InfoObject::definition
        constructor ::oo::InfoClass::constructor
        destructor ::oo::InfoClass::destructor
    }
    variable masking 0
    namespace eval real {}
}

proc ::tcldbg::unprobed {text} {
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

proc ::tcldbg::maskedError {errorInfo} {
    variable errorMasks
    if {![mayShowProbes $errorInfo]} {
        return $errorInfo
    }
    variable probePattern
    variable masksByProbe
    foreach probe [expr {[array size masksByProbe] ? [regexp -all -inline $probePattern $errorInfo] : {}}] {
        if {[info exists masksByProbe($probe)]} {
            set errorInfo [string map $masksByProbe($probe) $errorInfo]
        }
    }
    return [string map $errorMasks $errorInfo]
}

# Renaming one of these commands makes Tcl drop all compiled code, which slows a running loop for good. So
# that is done at the start, and an alias, which can be changed for free, takes each one's place.
proc ::tcldbg::prepareMasks {} {
    variable revealing
    dict for {name command} $revealing {
        if {[namespace which real::$name] ne ""} {
            rename real::$name {}
        }
        rename $command ::tcldbg::real::$name
        interp alias {} $command {} ::tcldbg::real::$name
    }
    useInfo ::tcldbg::real::frame ::tcldbg::real::proc
    subscribe detach ::tcldbg::removeMasks
}

proc ::tcldbg::useInfo {frame body} {
    set subcommands [namespace ensemble configure ::tcldbg::info -map]
    namespace ensemble configure ::tcldbg::info -map [dict replace $subcommands frame $frame body $body]
}

proc ::tcldbg::removeMasks {} {
    variable revealing
    dict for {name command} $revealing {
        rename $command {}
        rename ::tcldbg::real::$name $command
    }
    useInfo ::tcl::info::frame ::tcl::info::body
}

proc ::tcldbg::addMasks {probes quotes} {
    variable probeTexts
    variable errorMasks
    variable revealing
    variable masking
    set probeTexts [dict merge $probeTexts [concat {*}[lmap probe $probes {list $probe ""}]]]
    set errorMasks [dict merge $errorMasks $quotes]
    if {!$masking} {
        set masking 1
        dict for {name command} $revealing {
            interp alias {} $command {} ::tcldbg::maskedDefinition $name
        }
        interp alias {} ::tcl::info::frame {} ::tcldbg::maskedFrame
        hook proc leave ::tcldbg::onProc
    }
}

proc ::tcldbg::maskedDefinition {name args} {
    if {[catch {uplevel 1 [list ::tcldbg::real::$name {*}$args]} result options]} {
        return -options [freshError $options] [asPublic $name $result]
    }
    if {$name in {proc destructor}} {
        return [unprobed [copyOf $result]]
    }
    return [lmap part $result {unprobed [copyOf $part]}]
}

proc ::tcldbg::maskedFrame {args} {
    set depth [expr {[real::frame] - 1}]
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
    return [dict map {key value} [real::frame [expr {$number > 0 ? $number : $depth + $number}]] {
        switch -- $key {
            file {
                originalPath $value
            }
            level {
                expr {$value - 1}
            }
            default {
                unprobed $value
            }
        }
    }]
}

proc ::tcldbg::freshError {options} {
    return [list -code error -level 1 -errorcode [dict get $options -errorcode]]
}

# A usage message that names the command as the program knows it.
proc ::tcldbg::asPublic {name message} {
    variable revealing
    set spelled {::tcl::info:: {info } ::oo::InfoClass:: {info class } ::oo::InfoObject:: {info object }}
    set public [string map $spelled [dict get $revealing $name]]
    return [string map [list ::tcldbg::real::$name $public real::$name $public] $message]
}

# The options that a handler is about to receive hold an errorInfo of their own, with probes in it.
proc ::tcldbg::maskOptions {level names} {
    foreach name $names {
        upvar #$level $name options
        trace remove variable options write ::tcldbg::onOptions
        trace add variable options write ::tcldbg::onOptions
    }
}

proc ::tcldbg::onOptions {name element operation} {
    upvar 1 $name options
    trace remove variable options write ::tcldbg::onOptions
    if {$element eq "" && [string is list $options] && [llength $options] % 2 == 0} {
        if {[dict exists $options -errorinfo] && [dict exists $options -errorstack]} {
            dict set options -errorinfo [maskedError [dict get $options -errorinfo]]
            dict set options -errorstack [maskedStack [dict get $options -errorstack]]
        }
    }
}

proc ::tcldbg::maskedStack {errorStack} {
    return [lmap entry $errorStack {unprobed [copyOf $entry]}]
}
