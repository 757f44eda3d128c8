# Keeping errorInfo's line true in a proc that was running when the step trace was switched.

# Python's answers, by frame, quote and line.
variable trueLines

# A stale frame is still there as its statement fails. Any other has left by then, unless it evaluates a script.
proc trueLine {record depth level} {
    variable trueLines
    set frame [lindex [stack::frames $depth $level 1] 0]
    if {[lindex $frame 0] ne "source" || [lindex $frame 5] ne $level} {
        return
    }
    set key [list $frame [string range [lindex $record 0] end-200 end] [lindex $record 6]]
    if {![info exists trueLines($key)]} {
        if {[array size trueLines] > 1000} {
            array unset trueLines
        }
        set trueLines($key) [call lineInStaleFrame [errors::describeRecord $record] $frame]
    }
    return $trueLines($key)
}
