# The processes that the program starts. Python puts its boot script into the command line of each Tcl shell.

variable followsProcesses 0

proc followProcesses {isWanted} {
    variable followsProcesses $isWanted
    foreach name {exec open} {
        setTrace $isWanted ::$name enter [list ::tcldbg::offspring::onPipeline $name]
    }
    traceForks
}

proc traceForks {} {
    variable followsProcesses
    foreach name {::fork ::exp_fork} {
        # Only the main interpreter can give the link a new socket.
        if {[isWrittenInC $name] && [lindex [interp alias {} ::tcldbg::link] 0] ne "::tcldbg::link"} {
            setTrace $followsProcesses $name enter ::tcldbg::offspring::onFork
        }
    }
}

callback onPipeline {name command operation} {
    variable isRedispatched
    if {$isRedispatched} {
        set isRedispatched 0
    } elseif {$name eq "exec" || [::tcl::string::index [lindex $command 1] 0] eq "|"} {
        set words [protected offspring::pipelineArguments $name [lrange $command 1 end]]
        if {[llength $words]} {
            redispatch [expr {[::tcl::info::level] - 1}] $command $words
        }
    }
}

proc pipelineArguments {name words} {
    if {![catch ::pwd folder]} {
        return [call pipelineStarting $name $words $folder [lindex [array get ::env PATH] 1]]
    }
}

callback onFork {command operation} {
    protected link setForksAddress [protected call forking]
}
