# The methods of nx and XOTcl. All are made by one command, whose words are kept so that it can be run again.

# By holder: the words, and where among them the body is.
variable nsfDefinitions

reentrantCallback onNsfMethodDefined {command code result operation} {
    variable nsfDefinitions
    variable redefining
    set index 2
    while {[lindex $command $index] in {-inner-namespace -per-object -reg-object}
        || [string match -checkalways* [lindex $command $index]]} {
        incr index [expr {[lindex $command $index] eq "-reg-object" ? 2 : 1}]
    }
    set owner [resolve [expr {[info level] - 1}] [lindex $command 1]]
    if {!$code && !$redefining && $owner ne ""} {
        set isOwn [expr {"-per-object" in [lrange $command 0 $index] || ![::nsf::is class $owner]}]
        set holder [list [choose $isOwn nsfobjmethod nsfmethod] $owner [lindex $command $index]]
        set nsfDefinitions($holder) [list [lreplace $command 1 1 $owner] [expr {$index + 2}]]
        if {[isWanted [lindex $holder 2] [nsfBody $holder]]} {
            protected rewrite::noteDefinition $holder [expr {[info frame] - 2}] [expr {[info level] - 1}]
        }
    }
}

proc nsfMethods {} {
    variable nsfDefinitions
    return [lmap holder [array names nsfDefinitions] {
        expr {[::nsf::object::exists [lindex $holder 1]] ? $holder : [continue]}
    }]
}

# With an `offset` of -1, its parameters.
proc nsfBody {holder {offset 0}} {
    variable nsfDefinitions
    lassign $nsfDefinitions($holder) words index
    return [copyOf [lindex $words $index+$offset]]
}

proc redefineNsfMethod {holder parameters body} {
    variable nsfDefinitions
    lassign $holder kind owner name
    lassign $nsfDefinitions($holder) words index
    set scope [choose [string equal $kind nsfobjmethod] -per-object {}]
    set property [list ::nsf::method::property $owner {*}$scope $name]
    set properties {}
    foreach each {call-protected call-private debug deprecated returns redefine-protected} {
        if {![catch {{*}$property $each} value] && $value ni {"" 0}} {
            lappend properties $each $value
        }
    }
    catch {{*}$property redefine-protected 0}
    lset words $index-1 $parameters
    uplevel #0 [lset words $index $body]
    set nsfDefinitions($holder) [list $words $index]
    foreach {each value} $properties {
        {*}$property $each $value
    }
}

# The method of nx or XOTcl that runs at a level, if it is one.
proc nsfHolderAt {level} {
    variable nsfDefinitions
    if {[array size nsfDefinitions] && ![catch {uplevel #$level {::nsf::current method}} name]} {
        set class [uplevel #$level {::nsf::current class}]
        set holder [list nsfmethod $class $name]
        if {$class eq ""} {
            set holder [list nsfobjmethod [uplevel #$level ::nsf::current] $name]
        }
        if {[info exists nsfDefinitions($holder)]} {
            return $holder
        }
    }
}

# nx and XOTcl get every body that they tell from these two, which they call without running traces.
proc hideInNsf {isWanted} {
    foreach kind {class object} {
        set public ::nsf::methods::${kind}::info::method
        set real ${public}WithProbes
        if {$isWanted && [namespace which $public] ne "" && [namespace which $real] eq ""} {
            rename $public $real
            proc $public {args} "::tcldbg::rewrite::nsfAnswer \[: $real {*}\$args\]"
        } elseif {!$isWanted && [namespace which $real] ne ""} {
            rename $public {}
            rename $real $public
        }
    }
}

proc nsfAnswer {answer} {
    if {[string first ::tcldbg:: $answer] < 0} {
        return $answer
    }
    return [protected rewrite::asWritten $answer]
}
