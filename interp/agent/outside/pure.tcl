# The commands whose outcome depends on the program alone. A recording logs every other command that is written in
# C, and a replay has no other.

proc isPure {name} {
    return [regexp {(?x) ^::(?:
        append | apply | array | binary | break | case | catch | concat | const | continue | coroinject | coroprobe
      | coroutine | dict | error | eval | expr | for | foreach | format | fpclassify | global | if | incr | info
      | interp | join | lappend | lassign | ledit | lindex | linsert | list | llength | lmap | lpop | lrange
      | lremove | lrepeat | lreplace | lreverse | lsearch | lseq | lset | lsort | namespace | package | proc
      | regexp | regsub | rename | return | scan | set | split | string | subst | switch | tailcall | throw | trace
      | try | unset | uplevel | upvar | variable | while | yield | yieldto
      | oo::.*
      | tcl::(?:
            Bgerror | prefix
          | (?:array | binary | dict | mathfunc | mathop | namespace | prefix | string)::.*
          | encoding::convert(?:from|to)
          | unsupported::(?:corotype | getbytecode | representation)
          | info::(?:
                args | body | cmdcount | cmdtype | commands | complete | constant | consts | coroutine | default
              | errorstack | exists | frame | functions | globals | level | locals | procs | script | tclversion
              | vars
            )
        )
    )$} $name]
}
