# Giving a proc or method another body, and nothing else.

variable redefining 0

# Gives a holder another body, whose text in the file is `written`. With `origin`, the definition is sourced from a
# shadow file at its own line, so Tcl goes on knowing where it is. Returns 0 if it is not safe to do.
proc redefine {holder rewriting} {
    variable redefining
    lassign $rewriting body written origin shadowName arguments
    lassign $holder kind owner name
    if {![llength $arguments] && [bodyOf $holder] eq $body} {
        return 1
    }
    if {$kind eq "proc" && [isRunning $owner]} {
        # The program's leave and step traces would never hear the end of a call that is under way.
        if {[llength [withoutOurs [trace info execution $owner]]]} {
            return 0
        }
    }
    if {[isItclClass $owner] && $kind ne "method"} {
        return 0
    }
    if {$kind eq "proc" && $holder ne $::tcldbg::rewrite::justDefined} {
        keepCommandAlive $owner
    }
    set arguments [lindex [linsert $arguments end [argumentsOf $holder]] 0]
    if {[string match nsf* $kind]} {
        set redefining 1
        set failed [catch {redefineNsfMethod $holder $arguments $body}]
        set redefining 0
        return [expr {!$failed}]
    }
    lassign [definitionAround $holder $arguments] before after
    set saved [setAside $holder]
    set redefining 1
    try {
        set padding [expr {[llength $origin] ? [lindex $origin 1] - [llength [split $before \n]] : -1}]
        set text "[string repeat \n $padding]$before {$written}$after"
        if {$padding < 0 || ![sourceShadow $shadowName [lindex $origin 0] $text]} {
            uplevel #0 "$before [list $body]$after"
        }
    } finally {
        set redefining 0
        putBack $holder $saved
    }
    publish defined $holder
    return 1
}

proc removeAllProbes {} {
    variable probeTexts
    foreach holder [expr {[llength $probeTexts] ? [allHolders] : {}}] {
        set original [originalBody $holder]
        if {$original ne [bodyOf $holder]} {
            redefine $holder [list $original $original {} {}]
        }
    }
}

# The text before and after the body in a command that defines this holder.
proc definitionAround {holder arguments} {
    lassign $holder kind owner name
    if {[isItclClass $owner]} {
        return [list [list ::itcl::body ${owner}::$name $arguments] ""]
    }
    switch -- $kind {
        proc {
            return [list [list ::tcldbg::proc $owner $arguments] ""]
        }
        method - objmethod {
            set member [list method $name $arguments]
            if {$name ni [info [expr {$kind eq "method" ? "class" : "object"}] methods $owner -private]} {
                set member [list method $name -private $arguments]
            }
        }
        constructor {
            set member [list constructor $arguments]
        }
        destructor {
            set member destructor
        }
    }
    set define [expr {$kind eq "objmethod" ? "::oo::objdefine" : "::oo::define"}]
    return [list "[list $define $owner] \{$member" "\}"]
}

# What a new definition would lose: a proc's traces, or whether a method is exported.
proc setAside {holder} {
    lassign $holder kind owner name
    switch -- $kind {
        proc {
            return [list [removeTraces command $owner] [removeTraces execution $owner]]
        }
        method - objmethod {
            set of [expr {$kind eq "method" ? "class" : "object"}]
            if {$name in [info $of methods $owner -private]} {
                return [expr {$name in [info $of methods $owner] ? "export" : "unexport"}]
            }
        }
    }
}

proc putBack {holder saved} {
    lassign $holder kind owner name
    if {$kind eq "proc"} {
        addTraces command $owner [lindex $saved 0]
        addTraces execution $owner [lindex $saved 1]
    } elseif {$saved ne ""} {
        [expr {$kind eq "method" ? "::oo::define" : "::oo::objdefine"}] $owner $saved $name
    }
}

subscribe detach ::tcldbg::rewrite::removeAllProbes
