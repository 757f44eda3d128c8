"""Seeing what a script did without stopping it: its calls, where its time went, and what never ran."""
