# Making an empty interpreter into the one that the recording started from.

proc startReplay {image} {
    interp alias {} ::source {} ::tcldbg::replay::missingSource
    restoreImage $image
    # A host's `source` has taken the place of the one that the agent knew.
    if {[namespace which ::tcldbg::source] eq ""} {
        restoreImport ::tcldbg::source ::source
    }
    outside::startClock
    return
}

# Once the agent has settled in.
proc followProgram {} {
    hook source enter ::tcldbg::replay::onSource
    followLoads
    outside::splitInterp
    interp alias {} ::tcldbg::childrensInterp {} ::tcldbg::replay::answer ::interp interp
    variables::listenToWatches ::tcldbg::replay::onAccess
}

proc restoreImage {image} {
    foreach entry $image {
        lassign $entry kind name first second
        switch -- $kind {
            seed {
                expr {srand($name)}
            }
            namespace {
                namespace eval $name [list ::namespace export {*}$first]
            }
            path {
                namespace eval $name [list ::namespace path $first]
            }
            variable {
                namespace eval :: [list ::variable $name {*}[lrange $entry 2 2]]
            }
            array {
                restoreArray $name $first
            }
            trace {
                trace add variable $name $first $second
            }
            proc {
                proc $name $first $second
            }
            outside {
                interp alias {} $name {} ::tcldbg::replay::answer $first $second
            }
            alias {
                interp alias {} $name {} {*}$first
            }
            ensemble {
                restoreEnsemble $name $first
            }
            import {
                restoreImport $name $first
            }
            package {
                # The recording's Tcl may have had another patch level.
                package forget $name
                foreach pair $second {
                    package ifneeded $name {*}$pair
                }
                if {$first ne ""} {
                    package provide $name $first
                }
            }
            unknown {
                package unknown $name
                namespace eval :: [list ::namespace unknown $first]
            }
        }
    }
}

# `array names` must give the same order. Tcl lists the newest of a bucket first, and never shrinks a table.
proc restoreArray {name pairs} {
    array set $name $pairs
    array unset $name *
    foreach {value key} [lreverse $pairs] {
        set ${name}($key) $value
    }
}

proc restoreEnsemble {name options} {
    set home [dict get $options -namespace]
    dict unset options -namespace
    if {[namespace which $name] ne "" && [namespace ensemble exists $name]} {
        namespace ensemble configure $name {*}$options
    } else {
        namespace eval $home [list ::namespace ensemble create -command $name {*}$options]
    }
}

# An import may have been renamed since, and its original may no longer be exported.
proc restoreImport {name origin} {
    set home [namespace qualifiers $origin]::
    set exported [namespace eval $home {::namespace export}]
    namespace eval $home {::namespace export *}
    withoutAutoImport [list namespace eval ::tcldbg::imported [list ::namespace import -force $origin]]
    namespace eval $home [list ::namespace export -clear {*}$exported]
    if {[namespace which $name] ne ""} {
        rename $name {}
    }
    rename ::tcldbg::imported::[namespace tail $origin] $name
}
