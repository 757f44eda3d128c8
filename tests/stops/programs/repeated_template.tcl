proc option {name default} {
    append ::definition [string map [list %NAME% $name %DEFAULT% $default] {
        lappend ::options(known) %NAME% ;# @stop
        set ::options(class-%NAME%) option ;# @stop
        set ::options(default-%NAME%) %DEFAULT% ;# @stop
        set ::options(current-%NAME%) %DEFAULT% ;# @stop
    }]
}
foreach names {{left right} {up down around}} {
    set definition "set ::options(known) {}\n"
    foreach name $names {
        option $name 0
    }
    eval $definition
    puts $::options(known)
}
