# Telling, without asking Python, whether a text may hold a statement that matters.

variable awaitsText 0
# The Needles of needles.py.
variable pieces
variable templates {}
variable starts {}
variable fewPieces {}
# Patterns for the files of Tcl's own. What they define and evaluate as they load is not the program's.
variable foreignFiles {}

# Python hears of each definition whose name ends in one of `names`, and of each text that has one of the needles.
# `version` changes with the probes.
proc awaitText {names needles evaluates foreign version} {
    variable foreignFiles $foreign
    variable wantedNames $names
    # Whoever hears of every definition, and of nothing else, has no use for copies of text.
    variable awaitsText [expr {"*" ni $names || $evaluates}]
    publish probesChanged $version
    forgetAnswers
    useNeedles $needles
    if {[llength $names] || [llength [lindex $needles 0]]} {
        followDefinitions
    }
    if {[llength $names] && $awaitsText} {
        hook rename leave ::tcldbg::rewrite::onProcRenamed
    }
    followEvaluation $evaluates
}

# The program has been given a text without its probes, and may run that or make another proc of it.
proc awaitCopy {text} {
    variable awaitsText
    if {!$awaitsText} {
        return
    }
    variable pieces
    variable fewPieces *
    forgetAnswers
    set all [lmap piece [split $text "\n{};"] {string trim $piece}]
    # Short pieces are found in too many texts, but may be all that there is.
    set telling [lsearch -all -inline -glob $all ??????*]
    foreach piece [choose [llength $telling] $telling [lsearch -all -inline -glob $all ?*]] {
        set pieces($piece) {}
    }
    followDefinitions
    followEvaluation 1
}

proc useNeedles {needles} {
    variable pieces
    variable templates
    variable starts
    variable fewPieces
    lassign $needles wholePieces templates starts
    array unset pieces
    foreach piece $wholePieces {
        set pieces($piece) {}
    }
    set fewPieces [choose [expr {[llength $wholePieces] < 60}] $wholePieces *]
}

proc mentionsNeedle {text} {
    variable pieces
    variable templates
    if {[::tcl::string::first \\\n $text] >= 0} {
        regsub -all {\\\n[ \t]*} $text " " text
    }
    foreach parts $templates {
        if {[::tcl::string::first [lindex $parts 0] $text] >= 0 && [hasInOrder $parts $text]} {
            return [isProgramsText]
        }
    }
    if {[::tcl::string::length $text] < 200 || [mayHavePiece $text]} {
        foreach piece [split $text "\n{};"] {
            if {[::tcl::info::exists pieces([::tcl::string::trim $piece])]} {
                return [isProgramsText]
            }
        }
    }
    return 0
}

proc hasInOrder {parts text} {
    set position 0
    foreach part $parts {
        if {[set position [::tcl::string::first $part $text $position]] < 0} {
            return 0
        }
    }
    return 1
}

proc bodyMentionsNeedle {body} {
    variable starts
    foreach start $starts {
        if {[::tcl::string::first $start $body] >= 0} {
            return [isProgramsText]
        }
    }
    return [mentionsNeedle $body]
}

# Searching for a few is quicker than taking a long text apart.
proc mayHavePiece {text} {
    variable fewPieces
    foreach piece $fewPieces {
        if {$piece eq "*" || [::tcl::string::first $piece $text] >= 0} {
            return 1
        }
    }
    return 0
}

proc isProgramsText {} {
    variable foreignFiles
    foreach pattern $foreignFiles {
        if {[::tcl::string::match $pattern [::tcl::info::script]]} {
            return 0
        }
    }
    return 1
}

# Runs a script of the caller's with other needles.
proc withNeedles {needles script} {
    variable pieces
    variable templates
    variable starts
    variable foreignFiles
    set usual [list [array names pieces] $templates $starts]
    set usualFiles $foreignFiles
    set foreignFiles {}
    useNeedles $needles
    try {
        uplevel 1 $script
    } finally {
        set foreignFiles $usualFiles
        useNeedles $usual
    }
}
