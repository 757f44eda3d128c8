# A child interpreter counts as outside: what it answers is logged, and so are its calls of its parent's commands.

# `interp` becomes an outside command, except where it speaks of the program's own interpreter.
proc splitInterp {} {
    rename ::interp ::tcldbg::outside::builtin::interp
    interp alias {} ::interp {} ::tcldbg::outside::programsInterp
}

proc programsInterp {args} {
    lassign $args action path - targetPath
    set isOwn [expr {[llength $args] > 1 && $path eq "" || [llength $args] == 1 && $action in {aliases hidden}}]
    set isPure [expr {$action in {aliases bgerror cancel debug eval expose hidden hide invokehidden target}}]
    set target ::tcldbg::childrensInterp
    if {$isOwn && ($isPure || $action eq "alias" && $targetPath eq "")} {
        set target ::tcldbg::outside::builtin::interp
    }
    # A `tailcall` would leave the target in errorInfo.
    if {[catch {uplevel 1 [list $target {*}$args]} result options] == 1} {
        set result [string map [list "should be \"$target" "should be \"interp"] $result]
        set errorInfo [dict get $options -errorinfo]
        set ours [string last "\n    invoked from within\n\"$target" $errorInfo]
        set options [dict filter $options key -code -level -errorcode]
        if {$ours >= 0} {
            dict set options -errorinfo [string range $errorInfo 0 $ours-1]
        }
    }
    return -options [dict incr options -level] $result
}

# Gives an alias from a child to the program's interpreter a target that tells when it is called.
proc prepareAlias {kind words} {
    if {[lindex $words 0] ne "alias"} {
        return $words
    } elseif {$kind eq "interp" && [llength $words] > 4 && [lindex $words 3] eq ""} {
        return [list {*}[lrange $words 0 3] {*}[announcedPrefix [lrange $words 4 end]]]
    } elseif {$kind eq "child" && [lindex $words 2] ne ""} {
        return [list {*}[lrange $words 0 1] {*}[announcedPrefix [lrange $words 2 end]]]
    }
    return $words
}
