proc option {name default} {
    append ::definition [string map [list %NAME% $name %DEFAULT% $default] {
        lappend ::optionsOfThisType(known) %NAME% ;# @stop
        set ::optionsOfThisType(class-%NAME%) option ;# @stop
        set ::optionsOfThisType(default-%NAME%) %DEFAULT% ;# @stop
        set ::optionsOfThisType(current-%NAME%) %DEFAULT% ;# @stop
    }]
}
foreach names {{left right} {up down around}} {
    set definition {}
    foreach name $names {
        option $name 0
    }
    append definition {
        puts $::optionsOfThisType(known)
    }
    eval $definition
}
