# What a copy of a replay's process is sent in the place of boot.tcl: it only takes up the new socket.

set ::tcldbg::link::socket $socket
chan configure $socket -translation binary -buffering full -buffersize 1000000
