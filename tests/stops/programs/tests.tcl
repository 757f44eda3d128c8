package require tcltest
tcltest::test one {the first} -setup {
    set items {}
} -body {
    lappend items a ;# @stop
} -result a
tcltest::test two {the second} -setup {
    set items {}
} -body {
    foreach each {1 2} {
        lappend items $each ;# @stop
    }
    set items
} -result {1 2}
puts $tcltest::numTests(Passed)
tcltest::test twins {} -setup {
    set twin 1 ;# @stop
} -body {} -cleanup {
    set twin 1 ;# @stop
}
