package require snit

snit::type Counter {
    option -step -default 1 -type {snit::integer -min 1} -configuremethod SetStep
    variable total 0
    typevariable made 0
    constructor {args} {
        incr made
        $self configurelist $args
    }
    method SetStep {option value} {
        set options($option) $value
    }
    method bump {} {
        incr total $options(-step)
        return $total
    }
    method {show total} {} {
        return "total $total"
    }
    typemethod made {} {
        return $made
    }
}

snit::type Meter {
    delegate method * to counter
    delegate option -step to counter
    constructor {args} {
        install counter using Counter %AUTO%
        $self configurelist $args
    }
    destructor {
        $counter destroy
    }
}

Meter meter -step 3
meter bump
meter bump
puts [meter show total]
puts [catch {meter configure -step 0} message]$message
puts [Counter made]
meter destroy
