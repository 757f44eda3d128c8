package require json
package require json::write

set parsed [json::json2dict {{"name": "a\tb", "sizes": [1, 2.5, null], "inner": {"on": true}}}]
dict for {key value} $parsed {
    puts "$key: $value"
}
puts [json::many-json2dict {[1] {"a": []}}]
puts [catch {json::json2dict {{"open": }}} message]$message
puts [json::write object name [json::write string "a\"b"] sizes [json::write array 1 2]]
