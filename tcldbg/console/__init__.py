"""The line prompt."""
