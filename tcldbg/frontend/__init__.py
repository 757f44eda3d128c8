"""What the fronts share: the command table, reports and tracebacks."""
