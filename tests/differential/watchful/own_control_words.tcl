rename foreach builtin_foreach
proc lister {args} {puts [lindex $args end]; uplevel 1 [list builtin_foreach {*}$args]}
rename lister foreach
foreach n {1 2} {
    puts $n ;# @stop
}
rename time builtin_time
interp alias {} time {} list
puts [time {
    never run ;# @never
}]
