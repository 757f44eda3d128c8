proc check {name args} {
    foreach {option script} $args {run $script}
}
proc run {script} {
    uplevel 2 $script
}
check one -setup {
    set x 1
} -body {
    incr x
}
check two -setup {
    set x 1 ;# the same
} -body {
    incr x
}
check three -setup {
    set x 1 ;# the same
} -body {
    puts $x ;# @stop
}
proc define {name body} {
    proc made_$name {} "set extra 1\n$body"
}
define first {
    return same
}
define second {
    return same
}
puts [made_first][made_second][made_first]
