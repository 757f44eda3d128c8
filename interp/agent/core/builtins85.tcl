# What the agent uses of Tcl 8.6, as far as it does, for Tcl 8.5.
# tclint-disable redefined-builtin

variable isTcl85 [expr {[info tclversion] eq "8.5"}]

proc isTcl85 {} {
    variable isTcl85
    return $isTcl85
}

if {$isTcl85} {
    proc lmap {args} {
        set collect "::tcldbg::lappend {tcldbg results[info frame]} \[::tcldbg::if 1 [list [lindex $args end]]\]"
        upvar 1 "tcldbg results[info frame]" collected
        set collected {}
        set code [catch {uplevel 1 [list ::tcldbg::foreach {*}[lrange $args 0 end-1] $collect]} result options]
        if {!$code} {
            set result $collected
        }
        unset collected
        return -options [oneLevelUp $options] $result
    }

    # Only `try BODY finally SCRIPT` and `try BODY on continue {} {}`.
    proc try {body clause args} {
        set code [catch {uplevel 1 $body} result options]
        if {$clause eq "finally"} {
            uplevel 1 [lindex $args 0]
        } elseif {$code == 4} {
            return
        }
        return -options [oneLevelUp $options] $result
    }

    # The caller's frame stays while the command runs.
    proc tailcall {args} {
        set name [uplevel 1 [list ::tcldbg::namespace which [lindex $args 0]]]
        catch {uplevel 2 [lreplace $args 0 0 $name]} result options
        return -options [oneLevelUp [oneLevelUp $options]] $result
    }

    proc oneLevelUp {options} {
        return [dict incr options -level]
    }

    proc noObjects {subcommand args} {
        return [expr {$subcommand eq "isa" ? 0 : ""}]
    }

    namespace ensemble configure ::tcldbg::info -map [dict replace [namespace ensemble configure ::tcldbg::info -map] \
        coroutine ::tcldbg::list class ::tcldbg::noObjects object ::tcldbg::noObjects]
    interp alias {} ::tcl::info::coroutine {} ::tcldbg::list
    interp alias {} ::tcl::array::exists {} ::tcldbg::array exists
    apply {{} {
        foreach name {children current eval exists tail unknown upvar which} {
            interp alias {} ::tcl::namespace::$name {} ::tcldbg::namespace $name
        }
    } ::tcldbg}
}
