"""One running program, and what can be done to it. It does not know why it is asked."""
