puts "in [info script] at level [info level]"
proc fromSourced {} {
    return [file tail [info script]]
}
if {[info exists ::failInSourced]} {
    error "failed in the sourced file"
}
return [fromSourced]
puts "never printed"
