puts [dict filter {a 1 b 2} script {key value} {
    expr {$value > 1} ;# @stop
}]
