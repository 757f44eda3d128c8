proc show {command code result operation} {
    puts "[lindex $command 0] gave [string trim $result 0123456789]"
    return $result
}
proc double {n} {
    return n$n$n ;# @stop
}
foreach command {double apply} {
    trace add execution $command leave show
}
double a
apply {{} {return lambda}}
