# The scripts of `namespace eval` and `namespace inscope`.
#
# After an enter trace on a subcommand, Tcl has forgotten the ensemble, and `info level` would show
# ::tcl::namespace::eval. So these two leave the ensemble's map, and its handler for unknown ones sees them.

# The arguments of the call that is being made again.
variable namespaceWords {}

proc followNamespaceScripts {isWanted} {
    if {![namespace ensemble exists ::namespace]} {
        setTrace [expr {$isWanted && [isTcl85]}] ::namespace enter ::tcldbg::rewrite::onNamespaceCommand
        return
    }
    set handler [namespace ensemble configure ::namespace -unknown]
    set map [namespace ensemble configure ::namespace -map]
    if {$isWanted && $handler eq ""} {
        namespace ensemble configure ::namespace -map [dict remove $map eval inscope] \
            -unknown ::tcldbg::rewrite::onNamespaceScript
    } elseif {!$isWanted && $handler eq "::tcldbg::rewrite::onNamespaceScript"} {
        dict set map eval ::tcl::namespace::eval
        dict set map inscope ::tcl::namespace::inscope
        namespace ensemble configure ::namespace -map $map -unknown {}
    }
}

# Compiled code calls the ensemble by its full name, so each call is made again by the usual one.
proc onNamespaceScript {ensemble subcommand args} {
    variable namespaceWords
    if {$subcommand ni {eval inscope}} {
        # The agent's own ensemble has the whole map, for an abbreviation or a mistake.
        return [list ::tcldbg::namespace $subcommand]
    }
    if {[llength $namespaceWords] || ![llength $args]} {
        set namespaceWords {}
        return ::tcl::namespace::$subcommand
    }
    set namespaceWords $args
    prepareNamespaceScript $subcommand
    return ::tcldbg::standIn
}

reentrantCallback prepareNamespaceScript {subcommand} {
    variable namespaceWords
    set level [expr {[::tcl::info::level] - 2}]
    set text [join [lrange $namespaceWords 1 end] \n]
    if {!$causedByAgent && [::tcl::string::first ::tcldbg:: $text] < 0 && [mentionsNeedle $text]} {
        set kind [choose [::tcl::string::equal $subcommand eval] namespace inscope]
        # Python may make the agent evaluate a script of its own meanwhile.
        set given $namespaceWords
        set namespaceWords {}
        set probed [withProbes $kind [list $kind {*}$given] [expr {[info frame] - 2}] $level]
        set namespaceWords [choose [llength $probed] [lrange $probed 1 end] $given]
    }
    set name [choose [::tcl::string::equal [resolve $level namespace] ::namespace] namespace ::namespace]
    standInFor [list $name $subcommand {*}$namespaceWords]
}

# In Tcl 8.5 it is no ensemble, and takes an enter trace like any receiver.
callback onNamespaceCommand {command operation} {
    set given [lassign $command - subcommand]
    set text [join [lrange $given 1 end] \n]
    if {$subcommand in {eval inscope} && [string first ::tcldbg:: $text] < 0 && [mentionsNeedle $text]} {
        set kind [choose [string equal $subcommand eval] namespace inscope]
        set level [expr {[info level] - 1}]
        set probed [withProbes $kind [list $kind {*}$given] [expr {[info frame] - 2}] $level]
        if {[llength $probed]} {
            divert $level $command [lreplace $probed 0 0 $subcommand]
        }
    }
}
