# Keeping our commands from the program's own step traces, which hear of all that runs in its interpreter.
#
# Each command of such a trace's script goes through an ensemble, which leaves no frame: these scripts often count
# frames. The space keeps the trace from passing for one of ours, and the tab keeps it from passing for a list.

variable stepFilter " ::tcldbg::unlessOurs\t"

proc onStepTraceAdded {command level} {
    variable stepFilter
    lassign $command - - type - - script
    if {[llength $command] != 6 || ![string match e* $type]} {
        return
    }
    # The command that we put in its place comes here too.
    if {[string first $stepFilter $script] >= 0} {
        return
    }
    if {[namespace which ::tcldbg::unlessOurs] eq ""} {
        namespace eval empty {
            ::namespace ensemble create -command ::tcldbg::unlessOurs -unknown ::tcldbg::rewrite::filterStep
        }
        set texts [dict create $stepFilter "" [string trimleft $stepFilter] ""]
        hideProbes [dict keys $texts] $::tcldbg::rewrite::probePattern $texts {}
    }
    divert $level $command [lreplace [lrange $command 1 end] end end [withStepFilter $script]]
}

proc withStepFilter {script} {
    variable stepFilter
    lassign {} filtered command
    foreach piece [regexp -all -inline {(?:[^;\n\\]|\\.?)*(?:[;\n]|$)} $script] {
        append command $piece
        set isComment [regexp {^\s*#} $command]
        if {$isComment ? [string index $command end] eq "\n" : [info complete $command]} {
            append filtered [choose [regexp {^\s*[^#;\s]} $command] $stepFilter ""] $command
            set command ""
        }
    }
    return $filtered$command
}

# What to run in the place of the script's first word. Tcl looks that up in the global namespace.
seesBusy filterStep {ensemble word args} {
    set level [expr {[::tcl::info::level] - 1}]
    set reported [lindex $args [expr {[lindex $args end] eq "leavestep" ? "end-3" : "end-1"}]]
    if {$busy || [string match ::tcldbg::* $reported] || [string match ::tcldbg::* [namespaceAt $level]::]} {
        return ::tcldbg::list
    }
    set name [resolve $level $word]
    return [list [choose [expr {$name in [list "" [resolve 0 $word]]}] $word $name]]
}

subscribe stepTraceAdded ::tcldbg::rewrite::onStepTraceAdded
