# The first code in a replay's process, in the place of boot.tcl.
#
# A recording may come from anyone, and all that it holds runs in the program's interpreter. That is a safe one, from
# which every command has been taken that is not listed as pure. The agent there is no more trusted than the program,
# so this interpreter offers it only what `serve` lists.

foreach channel [dict get $::tcldbg_launch held] {
    close $channel
}
uplevel #0 [dict get $settings link]
uplevel #0 [dict get $settings shell]
namespace eval ::tcldbg::sandbox [dict get $settings pure]
namespace eval ::tcldbg::sandbox [list variable settings [dict filter $settings key recording folder]]
catch {encoding system [dict get $settings encoding]}

proc ::tcldbg::sandbox::strip {} {
    # These are only names for their subcommands.
    foreach name {file encoding} {
        if {$name in [interp hidden program] && [namespace ensemble exists ::$name]} {
            interp expose program $name
        }
    }
    foreach alias [interp aliases program] {
        interp alias program $alias {}
    }
    set namespaces ::
    for {set index 0} {$index < [llength $namespaces]} {incr index} {
        set namespace [lindex $namespaces $index]
        lappend namespaces {*}[program eval [list namespace children $namespace]]
        foreach name [program eval [list info commands [string trimright $namespace :]::*]] {
            if {![isPure $name] && ![program eval [list namespace ensemble exists $name]]} {
                program eval [list rename $name {}]
            }
        }
    }
    # The agent needs these before the recording gives them a meaning.
    foreach name {::source ::open ::exit ::tcl::chan::names ::tcl::encoding::system} {
        interp alias program $name program ::apply {args {}}
    }
    interp alias program ::tcl::info::patchlevel program ::lindex [info patchlevel]
}

proc ::tcldbg::sandbox::serve {action args} {
    switch -- $action {
        exchange - post - takePollRequest - requestPoll {
            return [::tcldbg::link::dispatch {} $action {*}$args]
        }
        cancellable {
            return [cancellable [lindex $args 0]]
        }
        calls {
            return [nextCalls [lindex $args 0]]
        }
        reader {
            return [readerOf [lindex $args 0]]
        }
    }
    error "a replay cannot do that"
}

# The limit is on only for the user's evaluations. A tick while `source` hands an error over would lose its message.
proc ::tcldbg::sandbox::cancellable {script} {
    ::tcldbg::link::startTicking 50
    set outcome [::tcldbg::link::cancellable {} $script]
    ::tcldbg::link::startTicking 0
    interp limit program time -seconds {} -milliseconds {}
    return $outcome
}

# The first frame of calls from this offset on, after the offset of the frame that follows it. Copies of this process
# would share an open file's position, so none is kept open.
proc ::tcldbg::sandbox::nextCalls {offset} {
    variable settings
    set channel [open [dict get $settings recording] rb]
    try {
        chan seek $channel $offset
        if {$offset == 0} {
            chan gets $channel
        }
        while {[regexp {^(\w+) \d+ (\d+) (\d+)$} [chan gets $channel] -> kind length checksum]} {
            if {$kind ne "calls"} {
                chan seek $channel [expr {$length + 1}] current
                continue
            }
            set bytes [chan read $channel $length]
            if {[chan read $channel 1] eq "\n" && [zlib crc32 $bytes] == $checksum} {
                return [list [chan tell $channel] [encoding convertfrom {*}$::tcldbg::link::lenient utf-8 $bytes]]
            }
            break
        }
    } finally {
        chan close $channel
    }
    return
}

# A command that sources this one shadow, which Python has written.
proc ::tcldbg::sandbox::readerOf {path} {
    variable settings
    set name [file tail $path]
    if {![regexp {^[0-9a-f]{8}-\d+\.tcl$} $name]} {
        error "$name is no shadow"
    }
    return [interp alias program ::tcldbg::read$name {} \
        interp invokehidden program source -encoding utf-8 [file join [dict get $settings folder] $name]]
}

# Only Python can ask for a copy of this process, since only Python writes to the socket. `::fork` is the shell's.
proc ::tcldbg::sandbox::readMessage {length} {
    set message [::tcldbg::link::readPlainMessage $length]
    if {[lindex $message 0] ne "fork"} {
        return $message
    }
    if {[::fork] == 0} {
        set ::tcldbg::link::process [pid]
        catch {chan close $::tcldbg::link::socket}
        uplevel #0 [lindex $message 1]
        ::tcldbg::link::send [list {} call forked [pid]]
    }
    return cancel
}

proc ::tcldbg::sandbox::main {} {
    set command [program eval {::tcldbg::prepareMain {}}]
    program eval [list ::tcldbg::exitMain [program eval [list ::tcldbg::concludeMain \
        {*}[::tcldbg::shell::runScript $command]]]]
}

interp create -safe program
# The agent needs room above the deepest call of the recorded run, and a safe interpreter cannot make any itself.
interp recursionlimit program [expr {[interp recursionlimit program] + 300}]
::tcldbg::sandbox::strip
rename ::tcldbg::link::readMessage ::tcldbg::link::readPlainMessage
interp alias {} ::tcldbg::link::readMessage {} ::tcldbg::sandbox::readMessage
interp alias program ::tcldbg::link {} ::tcldbg::sandbox::serve
program eval [list namespace eval ::tcldbg [dict get $settings core]]
::tcldbg::link::open $socket 0 1
interp alias {} ::tcldbg::main {} ::tcldbg::sandbox::main
::tcldbg::link::announce
