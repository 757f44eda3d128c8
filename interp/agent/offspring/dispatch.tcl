# Giving a command that starts a thread, a job or a process other arguments, from its enter trace.

# Tcl runs the trace again for the new arguments.
variable isRedispatched 0

proc redispatch {level command arguments} {
    variable isRedispatched
    if {[llength $command] > 1 || [namespace origin [set name [resolve $level [lindex $command 0]]]] ne $name} {
        set isRedispatched [divert $level $command $arguments]
        if {!$isRedispatched} {
            protected call notFollowed [lindex $command 0]
        }
        return
    }
    # `divert` needs an argument to drop. With none the command cannot fail, so no errorInfo will show this alias.
    renameQuietly $name ::tcldbg::offspring::moved
    interp alias {} $name {} ::tcldbg::offspring::callMoved $name $arguments
    set isRedispatched 1
}

proc callMoved {name arguments} {
    putBack $name
    tailcall $name {*}$arguments
}

reentrantCallback putBack {name} {
    interp alias {} $name {}
    renameQuietly ::tcldbg::offspring::moved $name
}
