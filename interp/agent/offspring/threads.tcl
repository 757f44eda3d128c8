# The Thread package. A new thread's script starts by connecting to Python. Each script that is sent to a thread, a
# *job*, starts with `arrive`. Both go on the script's first line, so its lines and its errorInfo stay as they are.

variable followsThreads 0
# By id, the threads that are known to have `arrive`.
variable followed
# It changes with the probes that a job should have. One that was sent before that is stale.
variable probesVersion 0
variable isJobStale 0
variable lenient [expr {[package vsatisfies [info tclversion] 9-] ? {-profile tcl8} : {}}]

proc followThreads {} {
    variable followsThreads 1
    setTrace 1 ::load leave ::tcldbg::offspring::onLoad
    traceThreads
}

callback onLoad {args} {
    traceThreads
    traceForks
}

proc traceThreads {} {
    variable followsThreads
    foreach name {::thread::create ::thread::send ::thread::broadcast ::tpool::create ::tpool::post} {
        setTrace $followsThreads $name enter [list ::tcldbg::offspring::onThreadCommand $name]
    }
    setTrace $followsThreads ::thread::create leave ::tcldbg::offspring::onThreadCreated
    setTrace $followsThreads ::thread::cancel enter ::tcldbg::offspring::onCancel
}

# The lookout has not asked for a worker's either.
proc ownId {} {
    return [expr {[info exists ::tcldbg::isWorker] && $::tcldbg::isWorker ? "" : [thread::id]}]
}

callback onThreadCommand {name command operation} {
    variable isRedispatched
    if {$isRedispatched} {
        set isRedispatched 0
    } else {
        set place [list [expr {[info frame] - 2}] [expr {[::tcl::info::level] - 1}]]
        set given [lrange $command 1 end]
        switch -- $name {
            ::thread::create {
                set words [threadArguments $given $place]
            }
            ::tpool::create {
                set words [poolArguments $given $place]
            }
            default {
                set words [jobArguments $name $given $place]
            }
        }
        if {[llength $words]} {
            redispatch [lindex $place 1] $command $words
        }
    }
}

callback onThreadCreated {command code id operation} {
    if {!$code} {
        protected call threadCreated $id
    }
}

# Each of these three returns nothing for a command that is to run as it is, as one with wrong arguments must.
proc threadArguments {words place} {
    set index [afterOptions $words {-joinable -preserved --}]
    if {$index == [llength $words]} {
        lappend words thread::wait
    }
    if {$index != [llength $words] - 1} {
        return
    }
    set start [protected call threadStarting [thread::id] 0]
    if {$start ne ""} {
        return [lset words end $start[job [lindex $words end] 0 {} $place]]
    }
    # Its id may be that of a thread that has ended.
    return [lset words end "namespace eval ::tcldbg::offspring {proc arrive args {}};[lindex $words end]"]
}

proc poolArguments {words place} {
    if {[llength $words] % 2 || [set start [protected call threadStarting [ownId] 1]] eq ""} {
        return
    }
    set options [dict merge {-initcmd {}} $words]
    dict set options -initcmd $start[job [dict get $options -initcmd] 1 {} $place]
    if {[dict exists $options -exitcmd]} {
        dict set options -exitcmd [job [dict get $options -exitcmd] 1 {} $place]
    }
    return $options
}

proc jobArguments {name words place} {
    set index [afterOptions $words {-async -head -detached -nowait}]
    set options [lrange $words 0 $index-1]
    set isAwaited [expr {"-async" ni $options && "-detached" ni $options}]
    set targets {}
    if {$name eq "::thread::broadcast"} {
        set isAwaited 0
        set targets [without [thread::names] [thread::id]]
    } elseif {[incr index] < [llength $words] && $name eq "::thread::send"} {
        set targets [lrange $words $index-1 $index-1]
    }
    if {$index >= [llength $words] || ![areFollowed $targets]} {
        return
    }
    return [lset words $index [job [lindex $words $index] $isAwaited $targets $place]]
}

proc afterOptions {words options} {
    set index 0
    while {[lindex $words $index] in $options} {
        incr index
    }
    return $index
}

proc areFollowed {ids} {
    variable followed
    foreach id $ids {
        if {![::tcl::info::exists followed($id)]} {
            if {[protected call isFollowed $id] ne "1"} {
                return 0
            }
            set followed($id) {}
        }
    }
    return 1
}

# The receiver may be busy, so the probes go in here. Python tells it of them when they arrive.
proc job {script isAwaited targets place} {
    variable probesVersion
    variable lenient
    set number 0
    set checksum [expr {[isTcl85] ? 0 : [zlib crc32 [encoding convertto {*}$lenient utf-8 $script]]}]
    if {[rewrite::mentionsNeedle $script]} {
        set probed [protected call sending $script $targets {*}$place]
        if {[llength $probed]} {
            lassign $probed number script
        }
    }
    return "::tcldbg::offspring::arrive $isAwaited $number $probesVersion $checksum;$script"
}

# `isAwaited` says that an error of the job goes to someone who may handle it.
callback arrive {isAwaited number version checksum} {
    variable probesVersion
    variable isJobStale
    set depth [expr {[info frame] - 2}]
    dict set ::tcldbg::jobChecksums $depth $checksum
    publish jobArrives $depth $isAwaited
    if {$number} {
        protected call jobArrives $number
    }
    # A pool's worker has no event loop in which to hear of new breakpoints.
    if {[link takePollRequest]} {
        link requestPoll
        protected serveTick $depth [expr {[::tcl::info::level] - 1}]
    }
    if {($version != $probesVersion) != $isJobStale} {
        set isJobStale [expr {!$isJobStale}]
        protected call jobIsStale $isJobStale
    }
}

# That of the last job at each depth, which tells apart equal statements of two scripts. The lookout keeps these too.
proc jobChecksums {} {
    return [expr {[info exists ::tcldbg::jobChecksums] ? [dict values $::tcldbg::jobChecksums] : {}}]
}

subscribe probesChanged {::tcldbg::set ::tcldbg::offspring::probesVersion}
