package require snit
snit::macro getter {name} {
    method get$name {} [string map [list %N $name] {
        puts ran ;# @stop
        return %N
    }]
}
snit::type Holder {
    getter x
    option -a
}
[Holder h] getx
set body {
    puts "ran NAME" ;# @stop
}
proc alone {} [string map {NAME 1} $body]
proc among {} [join [list {set before 1} [string map {NAME 2} $body] {set after 2}] \n]
alone
among
