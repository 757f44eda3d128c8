# Switching the step trace on and off under running frames.
#
# A step trace covers the whole interpreter for as long as its command is active, so ours is on a proc that
# a coroutine has left suspended. To make every command visible, Tcl sets a flag that stops inline
# compilation. But it restores its flags after each execution-trace callback, so a switch made inside one
# leaves that flag wrong. We therefore always switch on inside a callback, which keeps the flag clear, and
# stop inline compilation the other way that Tcl offers: a command with an execution trace is never inlined.

namespace eval ::tcldbg {
    variable stepping 0
    variable stepsWanted 0
    # Who is told of each step: the debugger's stepping, unless the tracer takes its place.
    variable onEnterStep enterCommand
    variable onLeaveStep leaveCommand
    variable deinlined {}
    variable inlinable {
        ::append ::array ::binary ::break ::catch ::concat ::continue ::dict ::error ::expr ::for ::foreach
        ::format ::global ::if ::incr ::info ::lappend ::lassign ::lindex ::linsert ::list ::llength ::lmap
        ::lrange ::lreplace ::lset ::namespace ::regexp ::regsub ::return ::set ::string ::subst ::switch
        ::tailcall ::throw ::try ::unset ::upvar ::variable ::while ::yield ::yieldto ::clock ::const
        ::chan ::encoding ::file ::zipfs ::zlib ::tcl::prefix ::tcl::process
        ::oo::Helpers::next ::oo::Helpers::nextto ::oo::Helpers::self
    }
    variable operators {}
}

# The commands of ::tcl::mathop compile inline too, and a trace on one does not reach its imports. Object
# systems make a namespace for each object, so the search is bounded, outermost first.
proc ::tcldbg::findOperators {} {
    variable operators {}
    set namespaces [list :: ::tcl::mathop {*}[lsearch -all -inline -not -regexp [namespace children ::] {^::(oo|tcl)$}]]
    for {set i 0} {$i < min([llength $namespaces], 200)} {incr i} {
        set namespace [lindex $namespaces $i]
        if {$i} {
            lappend namespaces {*}[namespace children $namespace]
        }
        # The second pattern is for eq, ne, in and ni, and Tcl 9's lt, le, gt and ge.
        foreach pattern {{[-+*/%<>=!&|^~]*} {[egiln][einqt]}} {
            lappend operators {*}[info commands ${namespace}::$pattern]
        }
    }
}

proc ::tcldbg::park {} {
    yield
}

proc ::tcldbg::ignore {command operation} {}

proc ::tcldbg::flip {} {}

proc ::tcldbg::onFlip {args} {
    trace add execution ::tcldbg::park {enterstep leavestep} ::tcldbg::onStep
    coroutine ::tcldbg::parked ::tcldbg::park
}

proc ::tcldbg::stepOn {} {
    variable stepping
    variable inlinable
    variable operators
    variable deinlined
    if {$stepping} {
        return
    }
    set stepping 1
    set deinlined [lmap command [list {*}$inlinable {*}$operators] {
        if {[::tcl::namespace::which $command] eq ""} {
            continue
        }
        trace add execution $command enter ::tcldbg::ignore
        set command
    }]
    flip
}

proc ::tcldbg::stepOff {} {
    variable stepping
    variable deinlined
    if {!$stepping} {
        return
    }
    set stepping 0
    trace remove execution ::tcldbg::park {enterstep leavestep} ::tcldbg::onStep
    foreach command $deinlined {
        if {[::tcl::namespace::which $command] ne ""} {
            trace remove execution $command enter ::tcldbg::ignore
        }
    }
    # Deleting the coroutine would unwind it with an error, which ends up in ::errorInfo.
    parked
    publish stepOff
}

proc ::tcldbg::onStep {command args} {
    variable busy
    if {$busy} {
        return
    }
    set busy 1
    variable stepsWanted
    variable onEnterStep
    variable onLeaveStep
    variable ignoredAbove
    set level [expr {[::tcl::info::level] - 1}]
    if {$ignoredAbove ne "" && [isIgnored $level]} {
        set busy 0
        return
    }
    set depth [expr {[info frame] - 2}]
    if {$depth < 1 || [string match ::tcldbg::* $command]} {
        # One of ours, or the `source` of the main script.
    } elseif {[llength $args] > 1} {
        if {$stepsWanted} {
            $onLeaveStep $command $depth $level {*}[lrange $args 0 1]
        }
    } elseif {$stepsWanted} {
        $onEnterStep $command $depth $level
    } elseif {![isOurFrame [lindex [frames $depth $level 1] 0]]} {
        stepOff
    }
    set busy 0
    return
}

trace add execution ::tcldbg::flip enter ::tcldbg::onFlip

# tclsh evaluates its script command by command, where `source` would compile it inline, which shows in
# errorInfo. With the step trace on until the first command, the two agree.
::tcldbg::subscribe enterMain ::tcldbg::stepOn
::tcldbg::subscribe detach ::tcldbg::stepOff
