# What a program can find out about itself.
proc show {label script} {
    set code [catch {uplevel 1 $script} result]
    puts "$label: $code $result"
}
proc sample {a {b 2} args} {
    set sum [expr {$a + $b}]
    if {$sum > 100} {
        set sum 100
    }
    return $sum
}
oo::class create Thing {
    constructor {size} {
        set half [expr {$size / 2}]
    }
    destructor {
        puts destroyed
    }
    method grow {by} {
        return [incr by]
    }
}
oo::objdefine [Thing create thing 4] method own {} {
    return own
}
puts [list $argv0 $argv $argc [info script] [file tail [pwd]] $tcl_interactive [info level] [info frame]]
puts [info body sample]
puts [info class definition Thing grow]
puts [info class constructor Thing]
puts [info class destructor Thing]
puts [info object definition thing own]
show missing {info body nothing}
show level {info frame 99}
show word {info frame x}
puts [sample 1][thing grow 1][thing own]
proc levels {args} {
    set here [info level 0]
    puts "$here [info level] [info locals]"
}
levels a {b c}
proc callback {args} {
    puts "callback $args"
}
trace add execution sample enter callback
puts [trace info execution sample]
puts [list [trace info execution source] [trace info execution set] [trace info variable ::errorInfo]]
puts [list [trace info execution proc] [trace info execution trace] [trace info command sample]]
show trace {trace info nothing x}
sample 2
puts [lsort [chan names]]
puts [lsort [info globals {[a-d]*}]]
puts [interp slaves]
thing destroy
source [file join [file dirname [info script]] sourced.inc]
puts [info script]
exit 3
