package require clay

clay::define Shape {
    Variable sides 0
    clay set style colour red
    method describe {} {
        return "[my clay get style colour] [my area]"
    }
    Ensemble scale::double {} {
        return [expr {2 * [my area]}]
    }
}

clay::define Square {
    superclass Shape
    constructor {length} {
        my variable side
        set side $length
    }
    method area {} {
        my variable side
        return [expr {$side * $side}]
    }
}

oo::class create Loud {
    method describe {} {
        string toupper [next]
    }
}

Square create square 3
puts [square describe]
puts [square scale double]
oo::objdefine square mixin Loud
puts [square describe]
square destroy
