set child [interp create]
$child eval {
    proc inner {} {
        return inner ;# @stop
    }
    set x [inner] ;# @stop
}
set box [interp create -safe]
interp eval $box {
    set y 2 ;# @stop
}
interp invokehidden $box source children.inc
set base [safe::interpCreate -accessPath [list $tcl_library [pwd]]]
$base eval [list source [file join [safe::interpFindInAccessPath $base [pwd]] children.inc]]
puts [$child eval {set x}][$box eval {set z}]
