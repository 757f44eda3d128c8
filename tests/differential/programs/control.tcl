# Return codes, coroutines, traces and events.
proc generate {limit} {
    yield [info coroutine]
    for {set i 0} {$i < $limit} {incr i} {
        if {$i == 1} continue
        yield $i
    }
    return done
}
coroutine numbers generate 4
while 1 {
    puts [set number [numbers]]
    if {$number eq "done"} break
}
proc countdown {n} {
    if {$n == 0} {return liftoff}
    tailcall countdown [incr n -1]
}
puts [countdown 3]
proc last {} {
    set a 1
    foreach x {1 2} {set a $x}
}
puts <[last]>
puts [lmap x {1 2 3} {
    if {$x == 2} continue
    expr {$x * $x}
}]
proc doubled {name element operation} {
    upvar 1 $name value
    set value [expr {$value * 2}]
}
trace add variable traced write doubled
puts [set traced 4]
set record {a 1 b 2}
dict with record {
    incr a $b
}
puts $record
after 0 {
    puts "timer at level [info level]"
    set done 1
}
after 0 {puts cancelled}
after cancel {puts cancelled}
vwait done
puts [subst {[set done] and [string toupper x]}]
puts [gets stdin]
puts [time {} 0]
