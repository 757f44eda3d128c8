set id [after 0 {
    puts timer ;# @stop
}]
puts [after info $id]
after 0 {
    puts cancelled ;# @never
}
after cancel {
    puts cancelled ;# @never
}
update
lassign [chan pipe] reader writer
fileevent $reader readable {
    puts [gets $reader] ;# @stop
    set done 1
}
puts [fileevent $reader readable][chan event $reader readable]
trace add variable x write {puts written ;# @stop
list}
puts [trace info variable x]
set x 1
trace remove variable x write "puts written ;# \x40stop
list"
set x 2
puts $writer line
flush $writer
vwait done
puts [interp aliases][interp slaves][lsort [namespace children]]
puts [list [catch {namespace children nothing} message] $message $errorCode]
