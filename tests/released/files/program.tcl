proc half {n} {
    set result [expr {$n / 2}]
    return $result
}
proc fail {} {
    throw {MY CODE} "no luck"
}
proc leave {} {return -code break}
proc generate {} {yield first}
oo::class create Box {
    method size {} {return [half 8]}
}
set total [half 10]
incr total [[Box create box] size]
catch fail
catch leave
coroutine numbers generate
rename numbers {}
rename half halve
rename halve {}
puts "total $total"
unset total
exit 3
