namespace eval shape {
    proc area {width height} {
        expr {$width * $height} ;# @never
    }
    namespace export area
    namespace ensemble create
}
proc twice {script} {
    eval $script
    eval $script
}
twice {
    catch {shape area 1} message ;# @stop
    puts $message
}
