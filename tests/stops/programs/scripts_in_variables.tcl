proc attempt {script} {
    if {[catch $script message]} {puts "failed: $message"}
}
proc each {items body} {
    foreach item $items $body
}
proc guarded {body} {
    try $body finally {puts done}
}
attempt {
    set x 1 ;# @stop
    error oops
}
each {a b} {
    puts $item ;# @stop
}
guarded {
    puts guarded ;# @stop
}
set again {
    incr count ;# @stop
}
set count 0
while {$count < 2} $again
time $again
puts $again
