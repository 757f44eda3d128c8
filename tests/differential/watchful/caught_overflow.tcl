proc down {n} {down [incr n]}
puts [catch {down 0} message]$message
puts after ;# @stop
