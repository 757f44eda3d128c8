proc share {name} {uplevel 1 [list upvar #0 $name $name]}
proc bump {how} {
    set name x
    switch $how {
        global {global $name}
        helper {share x}
        eval {eval global $name}
    }
    incr $name ;# @stop
}
set x 1
foreach how {global helper eval none} {bump $how}
puts $x
