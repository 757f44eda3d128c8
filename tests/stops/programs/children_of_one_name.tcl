set style {
    set width [string length wide] ;# @stop
}
foreach round {1 2 3} {
    interp create worker
    puts [worker eval $style]
    interp delete worker
}
