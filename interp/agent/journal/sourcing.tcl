# Logging the text of each file that is sourced. `source` itself stays in its place, for it must be able to yield.

proc followSources {} {
    hook source enter ::tcldbg::journal::onSource
}

callback onSource {command operation} {
    # A shadow is being sourced in the place of a file that is logged already.
    if {![isProc ::tcldbg::source] && ![string match */tcldbg-*/????????-*.tcl [lindex $command end]]} {
        protected journal::logSource [lrange $command 1 end]
    }
}

proc logSource {words} {
    set path [lindex $words end]
    set index [lsearch -exact [lrange $words 0 end-1] -encoding]
    set usual [choose [package vsatisfies [info tclversion] 9-] utf-8 [::tcl::encoding::system]]
    if {[file exists $path] && [file type [file normalize $path]] in {fifo characterSpecial socket}} {
        # Reading it would take its text away from the program.
        giveUp "a script that comes from a pipe cannot be recorded"
    } elseif {[catch {rewrite::readSource $path [choose [expr {$index < 0}] $usual [lindex $words $index+1]]} text]} {
        addRecord ::source $words [string map {"couldn't open" "couldn't read file"} $text] \
            [list code 1 errorcode $::errorCode]
    } else {
        addRecord ::source $words $text [list path [file normalize $path]]
    }
}
