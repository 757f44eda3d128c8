package require struct::list
package require struct::matrix
package require struct::tree

struct::tree tree
foreach {parent child} {root a root b a c} {
    tree insert $parent end $child
    tree set $child size [string length $parent]
}
tree walk root -order both {action node} {
    if {$action eq "enter"} {
        puts "[tree depth $node] $node"
    }
}
tree delete a
puts [tree serialize]

puts [struct::list mapfor each {1 2 3} {
    expr {$each * $each}
}]
struct::list foreachperm order {x y z} {
    puts $order
}
puts [struct::list longestCommonSubsequence {a b c d} {b x d}]

struct::matrix table
table add columns 2
table add row {pear 3}
table add row {apple 5}
table sort rows 0
puts [table format 2string]
