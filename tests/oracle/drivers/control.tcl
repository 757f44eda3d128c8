package require control
namespace import control::do control::assert
control::control assert enabled 1

proc digits {number} {
    set found {}
    do {
        lappend found [expr {$number % 10}]
        set number [expr {$number / 10}]
    } while {$number > 0}
    return $found
}

set round 0
do {
    incr round
    if {$round == 2} {
        continue
    }
    puts [digits [expr {$round * 407}]]
} until {$round >= 3}
assert {$round == 3}
puts [catch {assert {$round == 4}} message]$message
