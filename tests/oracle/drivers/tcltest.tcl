package require tcltest
package require csv
namespace import tcltest::*

test split-1 {a quoted separator} -setup {
    set line {a,"b,c",d}
} -body {
    set fields [csv::split $line]
    lindex $fields 1
} -cleanup {
    unset line fields
} -result {b,c}

test split-2 {the old form, with a statement that the first test has too} {
    set line {x,y}
    set fields [csv::split $line]
    lindex $fields 1
} {y}

foreach separator {: |} {
    test join-$separator {a test in a loop} -body {
        set joined [csv::join {1 2} $separator]
        string index $joined 1
    } -result $separator
}

test join-2 {an error} -body {
    csv::split a ""
} -returnCodes error -match glob -result {illegal separator*}

test join-3 {skipped} -constraints knownBug -body {
    set fields [csv::split $line]
} -result {}

cleanupTests
