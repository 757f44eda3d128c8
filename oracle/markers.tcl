# What a marker calls in place of `puts`, which a program may capture and a safe interpreter lacks.
# It lives under ::tcl, where a program that lists its own commands and namespaces does not meet it.
namespace eval ::tcl::oracle {}

# The mode is `hits` to record each hit, `survey` for a marker's first hit and the one that exceeds
# the limit, or `files` for what the program reads.
proc ::tcl::oracle::start {path theMode theLimit} {
    variable record $path mode $theMode limit $theLimit isWriting 0
    variable hits
    array set hits {}
    namespace eval :: [setup]
}

# The script that prepares an interpreter, and through it those that it creates.
proc ::tcl::oracle::setup {} {
    variable mode
    set script {
        proc ::tcl::oracle::mark {id} {
            hit $id [::tcl::mathop::- [::tcl::info::level] 1]
        }
        proc ::tcl::oracle::adopt {command code child operation} {
            if {$code == 0 && [string match cr* [lindex $command 1]]} {
                foreach name {::tcl::oracle::hit ::tcl::oracle::reading ::tcl::oracle::setup} {
                    interp alias $child $name {} $name
                }
                interp eval $child [setup]
            }
        }
        trace add execution ::interp leave ::tcl::oracle::adopt
    }
    if {$mode eq "files"} {
        append script {
            if {![interp issafe]} {
                trace add execution ::source enter {::tcl::oracle::reading sourced end}
                trace add execution ::open enter {::tcl::oracle::reading opened 1}
            }
        }
    }
    return $script
}

proc ::tcl::oracle::hit {id level} {
    variable mode
    variable limit
    variable hits
    set count [incr hits($id)]
    if {$count == 1 || $count == $limit + 1 || ($count <= $limit && $mode eq "hits")} {
        write "$id $level"
    }
}

proc ::tcl::oracle::reading {how index command operation} {
    variable isWriting
    if {!$isWriting} {
        set isWriting 1
        write "$how [file join [pwd] [lindex $command $index]]"
        set isWriting 0
    }
}

# Opened each time, so that the program sees no channel of ours, and a crash loses nothing.
proc ::tcl::oracle::write {line} {
    variable record
    set channel [open $record a]
    ::tcl::chan::puts $channel $line
    ::tcl::chan::close $channel
}
