interp create child
puts [child eval {
    set kept {::tcl ::oo ::zlib}
    foreach space [namespace children ::] {
        if {$space ni $kept} {namespace delete $space}
    }
    interp create grandchild
}]
puts [interp aliases child] ;# @stop
