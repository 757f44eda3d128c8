package require pt::pe
package require pt::pe::op
package require pt::rde

set digits [pt::pe repeat1 [pt::pe range 0 9]]
set sum [pt::pe sequence $digits [pt::pe sequence [pt::pe terminal +] [pt::pe nonterminal Sum]]]
pt::pe verify $sum
puts [pt::pe print [pt::pe::op flatten $sum]]
puts [pt::pe::op called $sum]

pt::rde reader
reader data 12+
foreach round {1 2 3} {
    reader si:next_digit
    puts "[reader location] [reader ok]"
}
reader destroy
