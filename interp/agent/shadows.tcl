# Sourcing a copy of a file that has probes in it, while the program goes on seeing the original.

namespace eval ::tcldbg {
    variable shadowFolder ""
    # The file that each shadow stands for, normalized.
    # Procs go on naming the shadows of an earlier debugger.
    variable originals
    lappend originals
    # Maps for `string map`: from each probe to nothing, and from what errorInfo would quote to what it should.
    variable probeTexts {}
    variable errorMasks {}
    # Stands for probes that are too many to list.
    variable probePattern ""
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

proc ::tcldbg::useFolder {folder} {
    variable shadowFolder $folder
}

proc ::tcldbg::onSource {command operation} {
    protected noteSource $command [expr {[info level] - 1}]
}

proc ::tcldbg::noteSource {command level} {
    variable originals
    set path [lindex $command end]
    if {[dict exists $originals $path] || [catch {file isfile $path} isFile] || !$isFile} {
        return
    }
    set hasEncoding [expr {[llength $command] == 4 && [lindex $command 1] eq "-encoding"}]
    set default [expr {[package vsatisfies [info tclversion] 9-] ? "utf-8" : [encoding system]}]
    set encoding [expr {$hasEncoding ? [lindex $command 2] : $default}]
    # A host may have put a reader of its own in the place of `source`.
    set isStandard [expr {($hasEncoding || [llength $command] == 2) && ![isProc ::tcldbg::source]}]
    set invocation [list $level [lindex $command 0] $path [llength $command]]
    call loading [file normalize $path] $encoding $isStandard $invocation
}

# A file's text as `source` would read it.
proc ::tcldbg::readSource {path encoding} {
    set channel [open $path]
    try {
        chan configure $channel -encoding $encoding -eofchar \x1a
        set text [chan read $channel]
    } finally {
        chan close $channel
    }
    return [string range $text [string equal [string index $text 0] \ufeff] end]
}

# Makes the `source` that is about to start read `text`. Returns 0 if it cannot.
proc ::tcldbg::divertSource {invocation id text} {
    variable errorMasks
    lassign $invocation level word given
    set shadow [writeShadow $id [file normalize $given] "[list ::tcldbg::enterShadow $given];$text"]
    if {$shadow eq ""} {
        return 0
    }
    set words [list [resolve $level $word] -encoding utf-8 $shadow]
    if {![divert $level $word $words]} {
        removeShadow $shadow
        return 0
    }
    lappend errorMasks "(file \"[quoted $shadow]\"" "(file \"[quoted $given]\"" \
        "\n    invoked from within\n\"[quoted $words]\"" ""
    return 1
}

# As errorInfo quotes a text.
proc ::tcldbg::quoted {text} {
    return [string range $text 0 149][expr {[string length $text] > 150 ? "..." : ""}]
}

# Tcl has read the whole shadow by the time its first command runs.
proc ::tcldbg::enterShadow {given} {
    protected removeShadow [info script]
    info script $given
    return
}

proc ::tcldbg::sourceShadow {id original text} {
    set shadow [writeShadow $id $original $text]
    if {$shadow eq ""} {
        return 0
    }
    try {
        uplevel #0 [list ::tcldbg::source -encoding utf-8 $shadow]
    } finally {
        removeShadow $shadow
    }
    return 1
}

proc ::tcldbg::writeShadow {id original text} {
    variable originals
    if {[interp issafe] || [isProc ::tcldbg::source] || [catch {privateFolder} folder]} {
        return ""
    }
    set path [file join $folder $id.tcl]
    if {[catch {open $path {WRONLY CREAT EXCL} 0o600} channel]} {
        return ""
    }
    chan configure $channel -encoding utf-8 -translation lf
    if {[catch {chan puts -nonewline $channel $text}] | [catch {chan close $channel}]} {
        removeShadow $path
        return ""
    }
    dict set originals $path $original
    return $path
}

# A launched program has a folder from the debugger. In any other host one exists only while it is needed.
proc ::tcldbg::privateFolder {} {
    variable shadowFolder
    if {$shadowFolder ne ""} {
        return [file normalize $shadowFolder]
    }
    chan close [file tempfile unique tcldbg-]
    set folder [file join [file dirname $unique] tcldbg-[file tail $unique]]
    file delete $unique
    if {[file exists $folder]} {
        error "$folder exists"
    }
    file mkdir $folder
    catch {file attributes $folder -permissions 0o700}
    return [file normalize $folder]
}

proc ::tcldbg::removeShadow {path} {
    variable shadowFolder
    catch {file delete $path}
    if {$shadowFolder eq ""} {
        catch {file delete [file dirname $path]}
    }
}

proc ::tcldbg::originalPath {path} {
    variable originals
    if {[dict exists $originals $path]} {
        return [dict get $originals $path]
    }
    return $path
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
    return [string map $errorMasks $errorInfo]
}

# Every mask has our name in it, unless it was cut short before that.
proc ::tcldbg::mayShowProbes {errorInfo} {
    return [expr {[::tcl::string::match *tcldbg* $errorInfo] || [::tcl::string::match *...\"* $errorInfo]}]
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

::tcldbg::hook source enter ::tcldbg::onSource
