package require snit
snit::type dog {
    method bark {} {
        set volume 11 ;# @stop
        error loud ;# @stop
    }
    constructor {args} {
        set x 1 ;# @stop
        if {[llength $args]} {error picky}
    }
}
dog spot
catch {spot bark}
puts $errorInfo
catch {dog rex 1}
puts $errorInfo
