proc area {n m} {
    set size [expr {$n*$m}]
    puts "size:$size."
    return $size
}
set total [area 6 7]
