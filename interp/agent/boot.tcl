# The first code in a process: the body of a lambda with the arguments `socket` and `settings`.
#
# It sets up two interpreters. The program's gets the agent. The link's owns the socket, so a program that
# lists or closes its channels never meets ours. A launched program runs in a child of the link's
# interpreter, because only a parent can interrupt a busy loop. A host keeps its commands in its main
# interpreter, so there the program runs in place and the link is the child.

set launch {words {} skipsRcFiles 0 ignoresInterrupt 0}
if {[info exists ::tcldbg_launch]} {
    set launch $::tcldbg_launch
    unset ::tcldbg_launch
    foreach channel [dict get $launch held] {
        close $channel
    }
}
if {[info exists ::tcldbg::attached]} {
    # An idle host has not had the chance to notice that the last debugger left.
    ::tcldbg::onInterruption
    if {$::tcldbg::attached} {
        close $socket
        error "a debugger is already attached"
    }
}

set inPlace [dict get $settings inPlace]
if {!$inPlace} {
    interp create program
    foreach name {argv0 argv argc tcl_interactive tcl_rcFileName auto_path} {
        if {[info exists ::$name]} {
            program eval [list set ::$name [set ::$name]]
        }
    }
    if {[package provide Expect] eq "" && [package provide Tk] eq ""} {
        # A shell with commands of its own is a host, however it was named.
        set standard [list program tcldbg_connect {*}[program eval {info commands}]]
        foreach command [info commands ::*] {
            if {[namespace tail $command] ni $standard && [info procs $command] eq ""} {
                set inPlace 1
                interp delete program
                break
            }
        }
    }
}

if {$inPlace} {
    set link [interp create]
    interp transfer {} $socket $link
    $link eval [dict get $settings link]
    interp alias $link ::tcldbg::link::inProgram {} ::interp eval
    namespace eval ::tcldbg [list variable linkInterp $link]
    interp alias {} ::tcldbg::link $link ::tcldbg::link::dispatch {}
    namespace eval ::tcldbg [dict get $settings core]
    $link eval [list ::tcldbg::link::open $socket 1 [dict get $settings launched]]
    ::tcldbg::followForks
} else {
    uplevel #0 [dict get $settings link]
    uplevel #0 [dict get $settings shell]
    ::tcldbg::shell::furnish $launch
    interp alias program ::tcldbg::link {} ::tcldbg::link::dispatch {}
    program eval [list namespace eval ::tcldbg [dict get $settings core]]
    ::tcldbg::link::open $socket 0 1
    program eval ::tcldbg::followForks
    interp alias {} ::tcldbg::main {} ::tcldbg::shell::main
}
::tcldbg::[expr {$inPlace ? "announce" : "link::announce"}]
