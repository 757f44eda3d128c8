proc repeat {test body} {
    uplevel 1 [list while $test $body]
}
set n 2
catch {
    repeat {$n} {
        incr n -1 ;# @stop
        error boom
    }
}
puts $errorInfo
