package require nx::serializer
nx::Class create Lamp {
    :public method on {} {
        return lit ;# @stop
    }
}
puts [[Lamp new] on][Lamp info method body on]
puts [Lamp serialize]
