# Prints an invoice. Ten or more of an item earn 10% off.
# The customer was quoted 198.00 for this order.

set prices {cable 4.50 switch 39.00 adapter 12.00}
set order {cable 12 switch 1 adapter 10}
set shipping 2.40

proc discount {quantity} {
    if {$quantity > 10} {
        return 0.10
    }
    return 0
}

proc line_total {item quantity} {
    set price [dict get $::prices $item]
    set rate [discount $quantity]
    return [expr {$price * $quantity * (1 - $rate)}]
}

proc print_invoice {order shipping} {
    set total $shipping
    dict for {item quantity} $order {
        set amount [line_total $item $quantity]
        puts [format "%-10s %3d %8.2f" $item $quantity $amount]
        set total [expr {$total + $amount}]
    }
    puts [format "%-14s %8.2f" "with shipping" $total]
}

print_invoice $order $shipping
