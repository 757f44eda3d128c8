namespace eval page {
    proc foreach {name values text} {return "$name in $values: $text"}
    proc meta {args} {
        ::foreach value $args {
            puts [foreach each $value {is data}] ;# @stop
        }
    }
}
page::meta a b
