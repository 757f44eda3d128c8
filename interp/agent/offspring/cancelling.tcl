# `thread::cancel` raises its error in whatever the other thread is running. In a traced thread that is mostly the
# agent, which would swallow it. So such a thread is asked to cancel itself, in the program's own code.

variable lastAsked 0

callback onCancel {command operation} {
    set words [lrange $command 1 end]
    set target [lindex $words [expr {[lindex $words 0] eq "-unwind"}]]
    if {$target ne [thread::id] && [protected call cancelling $target $words] eq "1"} {
        divert [expr {[::tcl::info::level] - 1}] $command {} ::tcldbg::list
    }
}

# The tracer's wrapper calls this just before the body.
proc obeyCancel {} {
    variable lastAsked
    if {[::tcl::clock::milliseconds] - $lastAsked >= 10} {
        set lastAsked [::tcl::clock::milliseconds]
        if {[llength [set words [protected call cancelWanted]]]} {
            tailcall ::thread::cancel {*}$words
        }
    }
}

# A cancellation also fails the next script of each child interpreter, and the link's is one.
proc shieldLink {} {
    if {![isTcl85]} {
        rename ::tcldbg::link ::tcldbg::offspring::realLink
        proc ::tcldbg::link {args} {
            catch {$::tcldbg::linkInterp eval {}}
            tailcall ::tcldbg::offspring::realLink {*}$args
        }
    }
}
