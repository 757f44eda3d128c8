# Scripts that were stored as callbacks before a statement of theirs got a probe.

# Stores again, with probes, each that has one of these needles and can be replaced. Returns whether a timer has one.
proc probeStored {needles} {
    withNeedles $needles {
        foreach {setter script} [storedScripts] {
            set written [unprobed $script]
            if {[mentionsNeedle $written]} {
                lassign [call evaluating first [list stored $written] 0 0] - words
                if {[llength $words]} {
                    uplevel #0 [lreplace [lindex $setter 1] [lindex $setter 0] [lindex $setter 0] [lindex $words 1]]
                    if {[lindex $setter 1 1] eq "configure"} {
                        hideInWidget [lindex $setter 1 0]
                    }
                }
            }
        }
        mentionsNeedle [join [lmap id [after info] {lindex [after info $id] 0}] \n]
    }
}

# Each script, after the command that stores it and the place that it has there.
proc storedScripts {} {
    set queries {}
    foreach channel [chan names] {
        lappend queries [list ::tcl::chan::event $channel readable] [list ::tcl::chan::event $channel writable]
    }
    set found {}
    foreach widget [allWidgets] {
        foreach option [expr {[isWrittenInC ::$widget] ? [$widget configure] : {}}] {
            if {[regexp {(command|cmd|script)$} [lindex $option 0]] && [llength $option] == 5} {
                lappend found [list end [list $widget configure [lindex $option 0] {}]] [lindex $option end]
            }
        }
        foreach tag [::bindtags $widget] {
            set tags($tag) {}
        }
    }
    foreach tag [array names tags] {
        lappend queries {*}[lmap sequence [::bind $tag] {list ::bind $tag $sequence}]
    }
    if {[package provide Expect] ne ""} {
        lappend queries {::exp_exit -onexit}
        for {set signal 1} {$signal < 32} {incr signal} {
            catch {lappend found [list 1 [list ::exp_trap {} $signal]] [::exp_trap $signal]}
        }
    }
    foreach query $queries {
        catch {lappend found [list end [list {*}$query {}]] [{*}$query]}
    }
    return $found
}
