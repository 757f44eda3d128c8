# The outside commands that set variables or run scripts.
#
# Each script that one is given gets a number, and a probe that tells the recording when it runs. A replay numbers
# them alike, and runs them when the recording says so.

variable numbers
# By number: the script, and the variables that its command sets before it runs it.
variable scripts
variable kinds {
    ::after after ::fileevent event ::tcl::chan::event event ::socket socket ::fcopy copy ::tcl::chan::copy copy
    ::tcl::chan::create handler ::tcl::chan::push handler ::time time ::timerate time
    ::tcl::clock::add clock ::tcl::clock::format clock ::tcl::clock::scan clock
    ::vwait wait ::update wait ::load load ::source source ::zlib zlib
    ::tcl::zlib::gunzip zlib ::tcl::zlib::stream zlib
    ::gets gets ::tcl::chan::gets gets ::tcl::file::stat stat ::tcl::file::lstat stat ::tcl::file::tempfile tempfile
}
variable kindsOfExpect {
    expect expect expect_after expect expect_background expect expect_before expect expect_tty expect
    expect_user expect interact interact spawn spawn trap trap close leaf exit leaf send leaf send_error leaf
    send_user leaf
}

# A `leaf` does neither. A `host` is any other command, which is not expected to.
proc kindOf {name} {
    variable kinds
    variable kindsOfExpect
    set tail [regsub {^::(exp_)?} $name ""]
    if {[dict exists $kinds $name]} {
        return [dict get $kinds $name]
    } elseif {[package provide Expect] ne "" && [dict exists $kindsOfExpect $tail]} {
        return [dict get $kindsOfExpect $tail]
    }
    set ofTcl {cd close eof exec exit fblocked fconfigure flush glob open pid puts pwd read seek tell}
    return [choose [expr {$tail in $ofTcl || [string match ::tcl::* $name]}] leaf host]
}

# The arguments to give the real command.
proc prepareCall {kind level words} {
    lassign $words first second
    set count [llength $words]
    switch -- $kind {
        after {
            if {$count > 1 && ([string is entier -strict $first] || [string match id* $first])} {
                set script [choose [expr {$count == 2}] $second [concat {*}[lrange $words 1 end]]]
                return [list $first [announced $script]]
            }
        }
        event {
            if {$count == 3 && [lindex $words 2] ne ""} {
                lset words 2 [announced [lindex $words 2]]
            }
        }
        time {
            set index [lsearch -not -glob $words -*]
            if {$index >= 0} {
                lset words $index [announced [lindex $words $index]]
            }
        }
        socket - copy {
            set index [lsearch -regexp $words {^-(server|command)$}]
            if {$index >= 0 && $index + 1 < $count} {
                lset words $index+1 [announcedPrefix [lindex $words $index+1]]
            }
        }
        handler {
            if {$count == 2} {
                lset words 1 [announcedPrefix $second]
            }
        }
        expect {
            return [prepareExpect $level $words]
        }
        interp - child {
            return [prepareAlias $kind $words]
        }
        database {
            return [prepareQuery $words]
        }
    }
    return $words
}

# The variables that a call may set in its frame.
proc variablesOf {kind words} {
    switch -- $kind {
        gets - stat {
            return [lrange $words 1 1]
        }
        tempfile {
            return [lrange $words 0 0]
        }
        expect {
            return expect_out
        }
        zlib {
            set index [lsearch -start 1 -regexp $words {^-h\w*$}]
            if {$index > 0 && [lindex $words 0] ni {gzip stream push}} {
                return [lrange $words $index+1 $index+1]
            }
        }
        spawn {
            return {spawn_id spawn_out}
        }
        database {
            return [rowVariable $words]
        }
    }
}

proc numberOf {script variables} {
    variable numbers
    variable scripts
    set entry [list $script $variables]
    if {![info exists numbers($entry)]} {
        set scripts([set numbers($entry) [array size scripts]]) $entry
    }
    return $numbers($entry)
}

proc announced {script {variables {}}} {
    return "::tcldbg::fired [numberOf $script $variables];$script"
}

proc announcedPrefix {prefix} {
    return [list ::tcldbg::invoked [numberOf $prefix {}]]
}

proc scriptOf {number} {
    variable scripts
    return $scripts($number)
}

# With `words`, the script is a command prefix.
proc runScript {number level words} {
    set script [lindex [scriptOf $number] 0]
    return [list ::tcldbg::uplevel #$level [choose [llength $words] "$script $words" $script]]
}

# Expect takes its cases as words, or as one word that it parses and substitutes.
proc prepareExpect {level words} {
    if {[lindex $words 0] eq "-info"} {
        return $words
    }
    set isBraced [expr {[llength $words] == 1 && [regexp {^[ \t\r]*\n} [lindex $words 0]]}]
    if {$isBraced || [llength $words] == 2 && [lindex $words 0] eq "-brace"} {
        set words [list -nobrace {*}[substitutedCases $level [lindex $words end]]]
    }
    for {set index 0} {$index < [llength $words]} {incr index} {
        switch -regexp -- [lindex $words $index] {
            {^-(i|timeo\w*)$} {
                incr index
                continue
            }
            {^-(-|[gre]\w*)$} {
                incr index
            }
            ^- {
                continue
            }
        }
        if {[lindex $words [incr index]] ne ""} {
            lset words $index [announced [lindex $words $index] expect_out]
        }
    }
    return $words
}

proc substitutedCases {level text} {
    set words {}
    set pending ""
    foreach piece [regexp -all -inline {[^\n;]*[\n;]} $text\n] {
        append pending $piece
        if {[regexp {^\s*#} $pending]} {
            regsub {^.*[^\\]\n$} $pending "" pending
        } elseif {[info complete $pending] && ![string match {*\\;} $pending]} {
            lappend words {*}[uplevel #$level "::tcldbg::list $pending"]
            set pending ""
        }
    }
    return $words
}

# sqlite3 runs a body in C, where no hook sees it become code.
proc probed {script} {
    return [rewrite::evaluated $script {}]
}

# What follows `eval` and its options, such as -withoutnulls.
proc queryOperands {words} {
    for {set index 1} {$index + 1 < [llength $words] && [string match -* [lindex $words $index]]} {incr index} {}
    return [lrange $words $index end]
}

# The array that a query puts each row into, as a list of one or none.
proc rowVariable {words} {
    if {[lindex $words 0] eq "eval" && [llength [set operands [queryOperands $words]]] == 3} {
        return [without [lrange $operands 1 1] {{}}]
    }
}

# For a command that sqlite3 has made.
proc prepareQuery {words} {
    switch -- [lindex $words 0] {
        eval {
            if {[llength [queryOperands $words]] > 1} {
                set row [rowVariable $words]
                lset words end [announced [probed [lindex $words end]] [choose [llength $row] $row *]]
            }
        }
        transaction {
            if {[llength $words] > 1} {
                lset words end [announced [probed [lindex $words end]]]
            }
        }
        func - function - collate {
            if {[llength $words] > 2} {
                lset words end [announcedPrefix [lindex $words end]]
            }
        }
    }
    return $words
}

# Arguments as a recording holds them, which does not depend on what a probe looks like.
proc asRecorded {kind words} {
    if {$kind in {leaf gets host zlib}} {
        return $words
    }
    return [lmap word $words {rewrite::unprobed [copyOf $word]}]
}

# What a script that a command has run adds to errorInfo, without the lines of our own call. Empty if there is none.
proc freshErrorInfo {errorInfo} {
    set ours [string last "\n    invoked from within\n\"::tcldbg::real::" $errorInfo]
    return [rewrite::unprobedError [string range $errorInfo 0 $ours-1]]
}

# The options with which a stand-in returns, from what a recording holds of how the real command did.
proc optionsOf {effects} {
    set options {-code 0 -level 0}
    foreach key {code level errorcode errorinfo} {
        if {[dict exists $effects $key] && [dict get $effects $key] ne ""} {
            dict set options -$key [dict get $effects $key]
        }
    }
    return [dict incr options -level]
}
