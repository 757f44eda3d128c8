# Getting each proc and method to record its calls. An execution trace would turn every argument into text,
# and cannot be put on a method. So each is defined again, as soon as it exists, with its body inside a
# wrapper that Python writes.

namespace eval ::tcldbg {
    variable goneSites {}
}

proc ::tcldbg::wrapNewDefinitions {} {
    hook proc leave ::tcldbg::onProcDefined
    foreach {command kind} {
        ::oo::define::method method
        ::oo::objdefine::method objmethod
        ::oo::define::constructor constructor
        ::oo::define::destructor destructor
    } {
        trace add execution $command leave [list ::tcldbg::onMethodDefined $kind]
    }
    trace add execution ::load leave ::tcldbg::onLoad
    onLoad
}

proc ::tcldbg::onProcDefined {command code result operation} {
    variable busy
    if {!$busy && !$code} {
        set level [expr {[info level] - 1}]
        protected wrapProc [lindex $command 1] [expr {[info frame] - 2}] $level
    }
}

proc ::tcldbg::wrapProc {word depth level} {
    set name [resolve $level $word]
    if {$name ne ""} {
        wrap [list proc $name {}] [list [info script] $depth $level]
    }
}

proc ::tcldbg::onMethodDefined {kind command code result operation} {
    variable busy
    if {!$busy && !$code} {
        set name [choose [string match *method $kind] [lindex $command 1] {}]
        protected wrapMethod $kind $name [expr {[info frame] - 2}] [expr {[info level] - 1}]
    }
}

# The frame of a definition has the words of `oo::define`, or of a `self` inside one.
proc ::tcldbg::wrapMethod {kind name depth level} {
    set defining $level
    while {[namespace tail [lindex [info level $defining] 0]] eq "self"} {
        incr defining -1
    }
    set owner [resolve [expr {$defining - 1}] [lindex [info level $defining] 1]]
    if {$owner ne "" && [info object isa object $owner]} {
        wrap [list $kind [namespace origin $owner] $name] [list [info script] $depth $level]
    }
}

proc ::tcldbg::onLoad {args} {
    foreach command {::itcl::class ::itcl::body} {
        if {[namespace which $command] ne ""} {
            trace remove execution $command leave ::tcldbg::onItclDefined
            trace add execution $command leave ::tcldbg::onItclDefined
        }
    }
}

proc ::tcldbg::onItclDefined {command code result operation} {
    variable busy
    if {!$busy && !$code} {
        protected wrapItclMethods [lindex $command 1] [expr {[info frame] - 2}] [expr {[info level] - 1}]
    }
}

# `word` names a class, or one of its methods.
proc ::tcldbg::wrapItclMethods {word depth level} {
    foreach class [list [resolve $level $word] [resolve $level [namespace qualifiers $word]]] {
        foreach holder [expr {[isItclClass $class] ? [methodsOf class $class] : {}}] {
            if {[lindex $holder 0] eq "method" && ![regexp {^@|^$|::itcl::builtin} [bodyOf $holder]]} {
                wrap $holder [list [info script] $depth $level]
            }
        }
    }
}

# The file and line of a command. Code without a file is placed at the command that evaluates it.
proc ::tcldbg::placeOf {depth level} {
    lassign [lindex [frames $depth $level 1] end] type line file
    return [choose [string equal $type source] [list [originalPath $file] $line] {{} 0}]
}

proc ::tcldbg::wrap {holder place} {
    variable parameters
    variable extras
    variable retiredCommands
    lassign $holder kind owner
    if {[string match ::tcldbg::* $owner] || [catch {bodyOf $holder} body] || [isWrapped $body]} {
        return
    }
    # An empty constructor or destructor is none at all.
    if {$body eq "" && [string match *structor $kind]} {
        return
    }
    set arguments [argumentsOf $holder]
    set answer [call wrapping $holder [holderName $holder] $arguments $body $place]
    lassign $answer site wrapped written origin shadow siteExtras
    if {$site eq ""} {
        return
    }
    set parameters($site) [lmap argument $arguments {lindex $argument 0}]
    lassign {0 0} ::tcldbg::roomForArguments($site) ::tcldbg::roomForResults($site)
    if {[llength $siteExtras]} {
        set extras($site) $siteExtras
    }
    if {$wrapped ne "" && !($kind eq "proc" && [hasSyntaxError $owner])} {
        set kept $retiredCommands
        redefine $holder $body $wrapped $written $origin $shadow
        # What was replaced had only just been made, so no frame runs it.
        set retiredCommands $kept
    } elseif {$kind eq "proc"} {
        trace add execution $owner {enter leave} [list ::tcldbg::onUnwrappedCall $site]
    }
    if {$kind eq "proc"} {
        trace add command $owner {rename delete} [list ::tcldbg::onRenamed $site]
    }
}

proc ::tcldbg::isWrapped {body} {
    return [string match ::tcldbg::catch* $body]
}

# Its errorInfo would quote the wrapper.
proc ::tcldbg::hasSyntaxError {name} {
    set code [::tcl::unsupported::getbytecode proc $name]
    return [expr {[lsearch -glob [dict values [dict get $code instructions]] syntax*] >= 0}]
}

proc ::tcldbg::onRenamed {site old new operation} {
    recordNow renamed $site $new
    if {$new eq ""} {
        forgetSite $site
    }
}

# A proc may be deleted while it runs, so a site is kept until many more have gone.
proc ::tcldbg::forgetSite {site} {
    variable goneSites
    if {[llength [lappend goneSites $site]] > 20000} {
        foreach table {parameters extras roomForArguments roomForResults} {
            foreach gone [lrange $goneSites 0 9999] {
                unset -nocomplain ::tcldbg::${table}($gone)
            }
        }
        set goneSites [lrange $goneSites 10000 end]
    }
}
