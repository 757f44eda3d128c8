# `info frame` in each kind of code.
proc where {} {
    set frames {}
    for {set depth 1} {$depth < [info frame]} {incr depth} {
        lappend frames [info frame $depth]
    }
    puts [join $frames \n]
    puts [info frame -1]
}
proc outer {} {
    foreach n {1} {
        where
    }
}
namespace eval ns {
    proc inner {} {
        set a \
            1
        where
    }
    inner
}
oo::class create C {
    method m {} {
        where
    }
}
outer
C create c
c m
catch {info body} message
puts $message
apply {{} {
    where
}}
puts [info frame 0]
