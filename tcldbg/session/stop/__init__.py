"""What a stop shows."""
