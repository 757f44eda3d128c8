# Sourcing a copy of a file that has probes in it, while the program goes on seeing the original.

variable shadowFolder ""
# The file that each shadow stands for, normalized.
# Procs go on naming the shadows of an earlier debugger.
variable originals
lappend originals
variable followsIndexes 0

proc startRewriting {folder} {
    variable shadowFolder [expr {$folder eq "" || [interp issafe] ? "" : [file normalize $folder]}]
    takeOverIntrospection
    hook source enter ::tcldbg::rewrite::onSource
    subscribe hiddenSource ::tcldbg::rewrite::noteHiddenSource
}

proc followIndexes {isWanted} {
    variable followsIndexes $isWanted
}

# One `package require` can source hundreds of indexes, and asking Python about each takes longer than they do.
proc onSource {command operation} {
    variable followsIndexes
    variable originals
    set path [lindex $command end]
    if {![dict exists $originals $path] && ($followsIndexes || ![::tcl::string::match */pkgIndex.tcl $path])} {
        protected rewrite::noteSource $command [expr {[::tcl::info::level] - 1}]
    }
}

proc noteHiddenSource {child command level} {
    noteSource $command $level $child
}

# A `child` is one whose hidden `source` its parent calls.
proc noteSource {command level {child ""}} {
    variable originals
    set path [lindex $command end]
    if {[interp issafe] || [dict exists $originals $path] || [catch {file isfile $path} isFile] || !$isFile} {
        return
    }
    set hasEncoding [expr {[llength $command] == 4 && [lindex $command 1] eq "-encoding"}]
    set default [expr {[package vsatisfies [info tclversion] 9-] ? "utf-8" : [encoding system]}]
    set encoding [expr {$hasEncoding ? [lindex $command 2] : $default}]
    # A host may have put a reader of its own in the place of `source`.
    set isUsual [expr {$hasEncoding || [lrange $command 1 end-1] in {"" -nopkg}}]
    set isStandard [expr {$child ne "" || $isUsual && ![isProc ::tcldbg::source]}]
    set kept [choose [string length $child] [lrange $command 1 end-1] {}]
    call loading [file normalize $path] $encoding $isStandard [list $level $command $kept] $child
}

# A file's text as `source` would read it.
proc readSource {path encoding} {
    set channel [open $path]
    try {
        chan configure $channel -encoding $encoding -eofchar \x1a
        set text [chan read $channel]
    } finally {
        chan close $channel
    }
    if {[string match \ufeff* $text]} {
        return [string range $text 1 end]
    }
    return $text
}

# Whether `source` would read a text with this CRC-32. That is quicker to tell than to send the text.
proc sourceMatches {path encoding checksum} {
    return [expr {[zlib crc32 [encoding convertto utf-8 [readSource $path $encoding]]] == $checksum}]
}

# Makes the `source` that is about to start read `text`. Returns 0 if it cannot.
proc divertSource {invocation shadowName text} {
    lassign $invocation level command kept
    set shadow [shadowFor [lindex $command end] $shadowName $text]
    if {$shadow eq ""} {
        return 0
    }
    if {![divert $level $command [list {*}$kept -encoding utf-8 $shadow]]} {
        removeShadow $shadow
        return 0
    }
    return 1
}

# The path of a file to source in place of the one `given`; empty if none can be written.
proc shadowFor {given shadowName text} {
    set shadow [writeShadow $shadowName [file normalize $given] "[list ::tcldbg::rewrite::enterShadow $given];$text"]
    if {$shadow ne ""} {
        noteShadow $shadow [file normalize $given] $given
    }
    return $shadow
}

proc leaveOutOfErrors {text} {
    variable errorQuotes
    lappend errorQuotes $text ""
}

proc noteShadow {shadow original given} {
    variable originals
    variable errorQuotes
    dict set originals $shadow $original
    lappend errorQuotes "(file \"[quoted $shadow]\"" "(file \"[quoted $given]\""
}

# As errorInfo quotes a text.
proc quoted {text} {
    return [string range $text 0 149][expr {[string length $text] > 150 ? "..." : ""}]
}

# Tcl has read the whole shadow by the time its first command runs.
proc enterShadow {given} {
    protected rewrite::removeShadow [info script]
    info script $given
    return
}

proc sourceShadow {id original text} {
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

proc writeShadow {id original text} {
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
proc privateFolder {} {
    variable shadowFolder
    if {$shadowFolder ne ""} {
        return $shadowFolder
    }
    # Tcl 8.5 has no `file tempfile`. Only its owner can set a folder's permissions.
    set parent [expr {[info exists ::env(TMPDIR)] && [file writable $::env(TMPDIR)] ? $::env(TMPDIR) : "/tmp"}]
    set folder [file join $parent tcldbg-[pid]-[::tcl::clock::microseconds]]
    if {[file exists $folder]} {
        error "$folder exists"
    }
    file mkdir $folder
    file attributes $folder -permissions 0o700
    return [file normalize $folder]
}

proc removeShadow {path} {
    variable shadowFolder
    catch {file delete $path}
    if {$shadowFolder eq ""} {
        catch {file delete [file dirname $path]}
    }
}

proc originalPath {path} {
    variable originals
    if {[dict exists $originals $path]} {
        return [dict get $originals $path]
    }
    return $path
}
