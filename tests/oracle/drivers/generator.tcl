package require generator
package require lambda

generator define range {from to} {
    generator finally puts "range ended"
    for {set each $from} {$each <= $to} {incr each} {
        generator yield $each
    }
}

set square [lambda {value} {
    expr {$value * $value}
}]
generator foreach value [generator map $square [range 1 4]] {
    if {$value > 10} {
        break
    }
    puts $value
}
puts [generator to list [generator take 2 [range 5 9]]]
