package require fileutil
package require fileutil::traverse

file mkdir notes/old
fileutil::writeFile notes/today.txt "one\ntwo\n"
fileutil::appendToFile notes/old/before.txt "three\n"
fileutil::updateInPlace notes/today.txt {string toupper}
fileutil::foreachLine line notes/today.txt {
    puts "line $line"
}
puts [fileutil::grep T notes/today.txt]
puts [fileutil::relative notes/old notes/today.txt]

fileutil::traverse walker notes -filter {file isfile}
walker foreach path {
    lappend found [file tail $path]
}
puts [lsort $found]
