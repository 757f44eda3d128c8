# The procs and methods that an edited file has gained.

# Makes a proc, or with `member` a method, that does nothing yet, and returns its holder. It never replaces one.
proc declare {owner member isOfObject} {
    if {$member eq ""} {
        if {[namespace which $owner] ne ""} {
            error "there is already a command of that name"
        }
        if {![namespace exists [namespace qualifiers $owner]::]} {
            error "its namespace does not exist yet"
        }
        proc $owner args {;}
        return [list proc $owner {}]
    }
    if {[namespace which $owner] eq ""} {
        error "its class does not exist yet"
    }
    if {![info object isa object $owner] || [namespace which ::itcl::is] ne "" && [::itcl::is class $owner]} {
        error "only TclOO can add a method to a class that is in use"
    }
    lassign [choose $isOfObject {::oo::objdefine object objmethod} {::oo::define class method}] define of kind
    set isSpecial [expr {$member in {constructor destructor}}]
    set holder [choose $isSpecial [list $member $owner {}] [list $kind $owner $member]]
    if {$holder in [rewrite::methodsOf $of $owner]} {
        error "there is already a method of that name"
    }
    switch -- $member {
        constructor {
            $define $owner constructor args {;}
        }
        destructor {
            $define $owner destructor {;}
        }
        default {
            $define $owner method $member args {;}
        }
    }
    return $holder
}
