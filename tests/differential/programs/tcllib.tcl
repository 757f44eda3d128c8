# Library code that is known to upset debuggers.
package require json
package require snit
package require struct::stack
snit::type Counter {
    option -step 1
    variable count 0
    method bump {} {
        incr count $options(-step)
    }
}
Counter counter -step 2
counter bump
puts [counter bump]
puts [json::json2dict {{"a": [1, 2, {"b": null}], "c": "d"}}]
catch {json::json2dict "\{"} message
puts $message
struct::stack stack
stack push a b
puts [stack pop]
