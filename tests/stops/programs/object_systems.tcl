package require Itcl
package require XOTcl
package require snit
oo::class create Plain {
    variable size ;# @stop
    method grow {} { ;# @stop
        incr size ;# @stop
    }
}
proc member {class name body} {
    oo::define $class method $name {} "my variable size\n$body"
}
member Plain shrink {
    incr size -1 ;# @stop
}
set plain [Plain new]
puts [$plain grow][$plain shrink]
itcl::class Base {
    constructor {args} {
        puts "base $args" ;# @stop
    }
}
itcl::class Derived {
    inherit Base
    public variable colour red {
        puts $colour ;# @stop
    }
    constructor {} {
        Base::constructor 1 ;# @stop
    } {
        puts derived ;# @stop
    }
}
Derived derived
derived configure -colour blue
xotcl::Class Old
Old instproc greet {who} {
    return "hello $who" ;# @stop
}
Old old
puts [old greet you]
snit::type dog {
    option -name rex ;# @stop
    typeconstructor {
        puts typed ;# @stop
    }
    constructor {args} {
        $self configurelist $args ;# @stop
    }
    method bark {} {
        return $options(-name) ;# @stop
    }
}
puts [[dog spot -name spot] bark]
