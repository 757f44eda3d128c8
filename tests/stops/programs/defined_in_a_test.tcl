proc test {body} {uplevel 1 $body}
test {
    set theLongestStatementOfAll "is what the word itself is known by"
    set theSecondLongestStatement "and this one is the other needle"
    proc count {} {
        incr ::n ;# @stop
    }
    oo::class create Maker {
        superclass oo::class
        self method create {name} {
            next $name ;# @stop
        }
    }
    count
    Maker create made
}
puts $n
