# An error that ends a thread's script, or a script that was sent with nobody waiting for it.

# The `info frame` depths at which the last job was such a script.
variable unawaitedJobs
# The errorInfo of the last of these. Tcl adds to it for each command around the failed one, and if it was an `after`
# script's, goes on to report it as a background error.
variable jobError ""

proc onJobArrives {depth isAwaited} {
    variable unawaitedJobs
    variable jobError ""
    if {$isAwaited} {
        unset -nocomplain unawaitedJobs($depth)
    } else {
        set unawaitedJobs($depth) {}
    }
}

# `depth` is that of the frame around the job's commands.
proc reportJobError {depth errorInfo errorCode} {
    variable unawaitedJobs
    variable jobError
    if {[info exists unawaitedJobs($depth)] && ![isLongerThan $errorInfo $jobError] && ![isCancellation $errorCode]
        && [call endsJob $depth [string range $errorInfo end-199 end]] eq "1"} {
        set jobError $errorInfo
        halt backgroundError $depth 0 [messageIn $errorInfo] [dict create -errorinfo $errorInfo -errorcode $errorCode]
    }
}

proc wasReportedAsJobs {errorInfo} {
    variable jobError
    set was [isLongerThan $errorInfo $jobError]
    set jobError ""
    return $was
}

subscribe jobArrives ::tcldbg::errors::onJobArrives
