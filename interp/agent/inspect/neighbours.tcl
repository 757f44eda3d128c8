# What a frame has in the place of something that an error says is not there.

variable mostNames 20000

# As the frame would have to write them.
proc commandNames {frame} {
    return [inFrame $frame commandNamesAt]
}

proc commandNamesAt {level} {
    set names [uplevel #$level {::tcldbg::info commands}]
    foreach namespace [lrange [allNamespaces] 1 end] {
        if {![regexp {^::(tcl|oo::Obj\d+)(::|$)} $namespace]} {
            lappend names {*}[lmap name [info commands ${namespace}::*] {string range $name 2 end}]
        }
    }
    if {[array exists ::auto_index]} {
        lappend names {*}[lmap name [array names ::auto_index] {string trimleft $name :}]
    }
    return $names
}

proc elementNames {frame array} {
    return [inFrame $frame elementNamesAt $array]
}

proc elementNamesAt {level array} {
    variable mostNames
    return [lrange [variables::peekKeys $level $array] 0 $mostNames]
}

# The keys of the dicts in these variables, and of the dicts inside those.
proc dictionaryKeys {frame names} {
    return [inFrame $frame dictionaryKeysAt $names]
}

proc dictionaryKeysAt {level names} {
    variable mostNames
    set keys {}
    set values {}
    foreach name $names {
        if {![catch {variables::peek $level $name} held] && [lindex $held 0] eq "scalar"} {
            lappend values [lindex $held 1]
        }
    }
    for {set index 0} {$index < [llength $values] && [llength $keys] < $mostNames} {incr index} {
        set value [lindex $values $index]
        if {[lindex [formOf $value] 0] ne "dict"} {
            set value [copyOf $value]
            if {![string is list $value] || [llength $value] % 2} {
                continue
            }
        }
        foreach {key item} [itemsOf $value dict 0 $mostNames] {
            lappend keys [preview $key]
            lappend values $item
        }
    }
    return $keys
}

# The holder of the proc or method that a command with these first words runs, or nothing.
proc callee {frame words} {
    return [inFrame $frame calleeAt $words]
}

proc calleeAt {level words} {
    set command [resolve $level [lindex $words 0]]
    set member [lindex $words 1]
    if {$command eq ""} {
        return
    }
    set command [namespace origin $command]
    if {[isProc $command]} {
        return [list proc $command {}]
    }
    if {[namespace ensemble exists $command]} {
        set map [namespace ensemble configure $command -map]
        set target [list [namespace ensemble configure $command -namespace]::$member]
        if {[dict exists $map $member]} {
            set target [dict get $map $member]
        }
        if {[llength $words] < 2} {
            return
        }
        return [calleeAt $level [lreplace $words 0 1 [lindex $target 0]]]
    }
    if {![info object isa object $command]} {
        return
    }
    if {$member in {new create} && [info object isa class $command]} {
        set classes [list $command]
        for {set index 0} {$index < [llength $classes]} {incr index} {
            if {[llength [info class constructor [lindex $classes $index]]]} {
                return [list constructor [lindex $classes $index] {}]
            }
            lappend classes {*}[info class superclasses [lindex $classes $index]]
        }
    }
    foreach step [info object call $command $member] {
        lassign $step kind - declarer type
        if {$kind eq "method" && $type eq "method"} {
            return [expr {$declarer eq "object" ? [list objmethod $command $member] : [list method $declarer $member]}]
        }
    }
}
