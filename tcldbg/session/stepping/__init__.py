"""Getting from one stop to the next."""
