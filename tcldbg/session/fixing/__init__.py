"""Taking edited files into a program that is under way."""
