interp alias {} define {} logged
proc logged {name arguments body} {
    proc $name $arguments [string map [list @BODY@ $body] {
        try {
            @BODY@
        } finally {
            puts left
        }
    }]
}
define area {w h} {
    set a [expr {$w * $h}] ;# @stop
    return $a
}
puts [area 2 3]
puts [info body area]
foreach kind {cat dog} {
    proc $kind {} [string map [list animal $kind] {
        set sound "an animal" ;# @stop
    }]
    proc feed_$kind {} "
        set food $kind-food ;# @stop
        return \$food
    "
}
puts [cat][dog][feed_cat]
proc original {} {
    return original ;# @stop
}
proc clone {} [info body original]
puts [clone][eval [list apply [list {} [info body original]]]]
