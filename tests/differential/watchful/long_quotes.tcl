# Tcl clips a command in errorInfo after 150 bytes, and a lambda after 60. A probe may lie across either end.
proc attempt {script} {
    catch {uplevel #0 $script}
    puts $::errorInfo
}
namespace eval early {
    set padding "a line that takes the command around it past the length that Tcl quotes in an error's account"
    proc fail {} {
        error "failed in $::early::padding" ;# @stop
    }
}
attempt {
    namespace eval nnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnn {
        early::fail; set after "never runs, and makes the command long enough to be clipped"
    }
}
attempt {
    namespace eval nnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnn {
        early::fail; set after "never runs, and makes the command long enough to be clipped"
    }
}
attempt {
    namespace eval nnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnn {
        early::fail; set after "never runs, and makes the command long enough to be clipped"
    }
}
attempt {
    namespace eval nnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnnn {
        early::fail; set after "never runs, and makes the command long enough to be clipped"
    }
}
attempt {
    apply {{{ppppp 1}} {early::fail; set after "never runs, and makes the lambda long"}}
}
attempt {
    apply {{{pppppppppppppppppppppppppppppp 1}} {early::fail; set after "never runs, and makes the lambda long"}}
}
attempt {
    apply {{{ppppppppppppppppppppppppppppppppppppppppppppppp 1}} {early::fail; set after "never runs, and makes the lambda long"}}
}
attempt {
    apply {{{pppppppppppppppppppppppppppppppppppppppppppppppppppp 1}} {early::fail; set after "never runs, and makes the lambda long"}}
}
set child [interp create]
catch {$child eval {
    foreach each {1} {
        error "unknown \"option\"" ;# @stop and a comment that makes the loop long enough for Tcl to clip its quote
    }
}} message
puts $message\n$errorInfo
