proc bump {name} {
    upvar 1 $name $name
    incr $name ;# @stop
}
set x 1
bump x
puts $x
