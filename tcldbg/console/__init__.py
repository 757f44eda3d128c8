"""The debugger's commands, and the line prompt that takes them."""
