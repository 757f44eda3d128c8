set z 0
incr z ;# @stop
