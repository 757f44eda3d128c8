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
    if {$isOwn && ($isPure || $action eq "alias" && $targetPath eq "")} {
        tailcall ::tcldbg::outside::builtin::interp {*}$args
    }
    tailcall ::tcldbg::childrensInterp {*}$args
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
