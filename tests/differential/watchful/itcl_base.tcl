package require Itcl
itcl::class Base {
    constructor {args} {puts "base $args"}
}
itcl::class Derived {
    inherit Base
    constructor {} {Base::constructor 1} {puts derived}
}
Derived d ;# @stop
