# Switching the step trace on and off under running frames.
#
# A step trace covers the whole interpreter for as long as its command is active, and Tcl never hears of the end of a
# command that an enter trace has refused with `break`. To make every command visible, Tcl sets a flag that stops
# inline compilation. But it restores its flags after each execution-trace callback, so a switch made inside one
# leaves that flag wrong. We therefore always switch on inside a callback, which keeps the flag clear, and stop inline
# compilation the other way that Tcl offers: a command with an execution trace is never inlined.

variable isSwitchedOn 0
variable stepsWanted 0
variable onEnterStep
variable onLeaveStep
variable deinlined {}
variable stepsSeen 0
variable inlinable {
    ::append ::array ::binary ::break ::catch ::concat ::continue ::dict ::error ::expr ::for ::foreach
    ::format ::global ::if ::incr ::info ::lappend ::lassign ::lindex ::linsert ::list ::llength ::lmap
    ::lrange ::lreplace ::lset ::namespace ::regexp ::regsub ::return ::set ::string ::subst ::switch
    ::tailcall ::throw ::try ::unset ::upvar ::variable ::while ::yield ::yieldto ::clock ::const
    ::chan ::encoding ::file ::zipfs ::zlib ::tcl::prefix ::tcl::process
    ::oo::Helpers::next ::oo::Helpers::nextto ::oo::Helpers::self
}
variable operators {}

# Who is told of each command as it starts and ends: the debugger or the tracer.
proc listen {onEnter onLeave} {
    variable onEnterStep $onEnter
    variable onLeaveStep $onLeave
}

# While steps are not wanted, the trace switches itself off at the program's next command.
proc want {isWanted} {
    variable stepsWanted $isWanted
    variable ignoredAbove ""
}

proc isOn {} {
    variable isSwitchedOn
    return $isSwitchedOn
}

proc stepsSeen {} {
    variable stepsSeen
    return $stepsSeen
}

proc isReporting {} {
    variable isSwitchedOn
    variable stepsWanted
    return [expr {$isSwitchedOn && $stepsWanted}]
}

# The commands of ::tcl::mathop compile inline too, and a trace on one does not reach its imports. Object
# systems make a namespace for each object, so the search is bounded, outermost first.
proc findOperators {} {
    variable operators {}
    set namespaces [list :: ::tcl::mathop {*}[lsearch -all -inline -not -regexp [namespace children ::] {^::(oo|tcl)$}]]
    for {set i 0} {$i < [llength $namespaces] && $i < 200} {incr i} {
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

proc park {} {}

proc refuse {args} {
    return -code break
}

proc ignore {command operation} {}

proc flip {} {}

proc onFlip {args} {
    trace add execution ::tcldbg::steps::park {enterstep leavestep} ::tcldbg::steps::onStep
    catch park
}

proc switchOn {} {
    variable isSwitchedOn
    variable inlinable
    variable operators
    variable deinlined
    if {$isSwitchedOn} {
        return
    }
    set isSwitchedOn 1
    set deinlined [lmap command [list {*}$inlinable {*}$operators] {
        if {[::tcl::namespace::which $command] eq ""} {
            continue
        }
        trace add execution [undiverted $command] enter ::tcldbg::steps::ignore
        set command
    }]
    flip
}

proc switchOff {} {
    variable isSwitchedOn
    variable deinlined
    if {!$isSwitchedOn} {
        return
    }
    set isSwitchedOn 0
    trace remove execution ::tcldbg::steps::park {enterstep leavestep} ::tcldbg::steps::onStep
    foreach command $deinlined {
        if {[::tcl::namespace::which $command] ne ""} {
            trace remove execution [undiverted $command] enter ::tcldbg::steps::ignore
        }
    }
    publish switchOff
}

callback onStep {command args} {
    variable stepsWanted
    variable onEnterStep
    variable onLeaveStep
    variable ignoredAbove
    variable stepsSeen
    incr stepsSeen
    set level [expr {[::tcl::info::level] - 1}]
    if {$ignoredAbove eq "" || ![isIgnored $level]} {
        set depth [expr {[info frame] - 2}]
        if {$depth < 1 || [string match ::tcldbg::* $command]} {
            # One of ours, or the `source` of the main script.
        } elseif {[llength $args] > 1} {
            if {$stepsWanted} {
                $onLeaveStep $command $depth $level {*}[lrange $args 0 1]
            }
        } elseif {$stepsWanted} {
            $onEnterStep $command $depth $level
        } elseif {![stack::isOurFrame [lindex [stack::frames $depth $level 1] 0]]} {
            switchOff
        }
    }
}

trace add execution ::tcldbg::steps::park enter ::tcldbg::steps::refuse
trace add execution ::tcldbg::steps::flip enter ::tcldbg::steps::onFlip

# tclsh evaluates its script command by command, where `source` would compile it inline, which shows in
# errorInfo. With the step trace on until the first command, the two agree.
subscribe enterMain ::tcldbg::steps::switchOn
subscribe exitMain ::tcldbg::steps::switchOff
subscribe detach ::tcldbg::steps::switchOff
