coroutine later apply {{} {
    yield
    error late ;# @stop
}}
catch later
puts $errorInfo
oo::class create Box
oo::define Box method line \
    {} {
    dict get [info frame 0] line
}
puts [[Box new] line]
