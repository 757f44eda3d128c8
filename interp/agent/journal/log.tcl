# The log of outside calls, and writing it to the recording. docs/backward.md has the format.

variable isOn 0
# Five items for each call: the moment, the command, its arguments, its result, and a dict of whatever else it did.
variable log {}
variable weight 0
variable path ""
variable limit 0
variable lastWrite 0
variable writtenMoment 0
# How many more writes a run of host commands may cause, before they are batched.
variable eagerWrites 200

proc startJournal {file mostBytes} {
    variable path $file
    variable limit $mostBytes
    variable isOn 1
    outside::startClock
    setAlarm
    subscribe tick ::tcldbg::journal::onTick
    subscribe stop ::tcldbg::journal::onStop
    subscribe mainEnded ::tcldbg::journal::writeLog
    subscribe exit ::tcldbg::journal::writeLog
    subscribe enterMain ::tcldbg::journal::refuseTk
}

# The program has not run yet, and its variables are as the user has left them at the entry.
proc begin {} {
    set seed [expr {[::tcl::clock::microseconds] % 2147483646 + 1}]
    writeFrame image [list [list seed $seed] {*}[imageSince {}]]
    expr {srand($seed)}
    outside::splitInterp
    interp alias {} ::tcldbg::real::interp {} ::tcldbg::interp
    followReal ::interp
    standIn ::tcldbg::childrensInterp ::interp interp
    calibrate
}

# wish loads it after the entry.
proc refuseTk {} {
    if {[package provide Tk] ne ""} {
        giveUp "Tk cannot be recorded"
    }
}

proc systemEncoding {} {
    return [::tcl::encoding::system]
}

proc addRecord {name words result {effects {}}} {
    variable log
    variable weight
    lappend log [outside::now] $name $words $result $effects
    if {[incr weight [expr {1000 + [string length "$words $effects"] + [string length $result]}]] > 1000000} {
        protected journal::writeLog
    }
}

proc writeLog {} {
    variable log
    variable weight 0
    variable writtenMoment
    variable lastWrite [::tcl::clock::milliseconds]
    if {[llength $log] || [outside::now] != $writtenMoment} {
        set calls $log
        set log {}
        set writtenMoment [outside::now]
        writeFrame calls $calls
    }
}

# A host that crashes in its next command should leave a recording that reaches it.
proc writeBeforeRisk {} {
    variable eagerWrites
    variable lastWrite
    set elapsed [expr {[::tcl::clock::milliseconds] - $lastWrite}]
    if {$elapsed > 10 || $eagerWrites > 0} {
        set eagerWrites [smaller 200 [expr {$eagerWrites - 1 + $elapsed / 5}]]
        writeLog
    }
}

proc onTick {args} {
    variable lastWrite
    variable wasInterrupted 1
    if {[::tcl::clock::milliseconds] - $lastWrite > 200} {
        writeLog
    }
}

# The file is open only meanwhile, so that the program's channels keep their names.
proc writeFrame {kind text} {
    variable isOn
    variable path
    variable limit
    if {!$isOn} {
        return
    }
    set lenient [expr {[package vsatisfies [info tclversion] 9-] ? {-profile tcl8} : {}}]
    set bytes [::tcl::encoding::convertto {*}$lenient utf-8 $text]
    set head "$kind [outside::now] [string length $bytes] [[realOf ::zlib] crc32 $bytes]\n"
    if {[catch {
        set channel [[realOf ::open] $path {WRONLY APPEND BINARY}]
        set fits [expr {[chan tell $channel] + [string length $bytes] < $limit}]
        try {
            foreach part [choose $fits [list $head $bytes \n] {}] {
                chan puts -nonewline $channel $part
            }
        } finally {
            chan close $channel
        }
    } problem]} {
        set isOn 0
        call recordingEnds "it cannot be written: $problem" 0 0 0
    } elseif {!$fits} {
        set isOn 0
        call recordingEnds "" 0 0 0
    }
}

# Something has happened that a replay could not repeat. What came before stays usable.
proc giveUp {cause} {
    giveUpAt $cause 0 0
}

# `depth` is 0 where the place is not known.
proc giveUpAt {cause depth level} {
    variable isOn
    writeLog
    if {$isOn} {
        set isOn 0
        call recordingEnds $cause [outside::now] $depth $level
    }
}
