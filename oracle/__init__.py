"""Checks on other people's code that a breakpoint is hit wherever a `puts` would print."""
