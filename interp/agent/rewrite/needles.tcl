# Telling, without asking Python, whether a text may hold a statement that matters.

variable awaitsText 0
# The Needles of needles.py.
variable pieces
variable parts {}
variable fewPieces {}
# Patterns for the files of Tcl's own. What they define and evaluate as they load is not the program's.
variable foreignFiles {}

# Python hears of each definition whose name ends in one of `names`, and of each text that has one of the needles.
# `version` changes with the probes.
proc awaitText {names needles evaluates foreign version} {
    variable foreignFiles $foreign
    variable wantedNames $names
    # Whoever hears of every definition has no use for copies of text.
    variable awaitsText [expr {"*" ni $names}]
    variable answers
    array unset answers
    useNeedles $needles
    if {[llength $names] || [llength [lindex $needles 0]]} {
        followDefinitions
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
    foreach piece [split $text "\n{};"] {
        if {[string length [set piece [string trim $piece]]] > 5} {
            set pieces($piece) {}
        }
    }
    followDefinitions
    followEvaluation 1
}

proc useNeedles {needles} {
    variable pieces
    variable parts
    variable fewPieces
    lassign $needles wholePieces parts
    array unset pieces
    foreach piece $wholePieces {
        set pieces($piece) {}
    }
    set fewPieces [choose [expr {[llength $wholePieces] < 60}] $wholePieces *]
}

proc mentionsNeedle {text} {
    variable pieces
    variable parts
    variable fewPieces
    variable foreignFiles
    foreach pattern $foreignFiles {
        if {[::tcl::string::match $pattern [::tcl::info::script]]} {
            return 0
        }
    }
    if {[::tcl::string::first \\\n $text] >= 0} {
        regsub -all {\\\n[ \t]*} $text " " text
    }
    foreach part $parts {
        if {[::tcl::string::first $part $text] >= 0} {
            return 1
        }
    }
    # Searching for a few is quicker than taking the text apart.
    foreach piece $fewPieces {
        if {$piece eq "*" || [::tcl::string::first $piece $text] >= 0} {
            foreach piece [split $text "\n{};"] {
                if {[::tcl::info::exists pieces([::tcl::string::trim $piece])]} {
                    return 1
                }
            }
            break
        }
    }
    return 0
}

# Runs a script of the caller's with other needles.
proc withNeedles {needles script} {
    variable pieces
    variable parts
    variable foreignFiles
    set usual [list [array names pieces] $parts]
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
