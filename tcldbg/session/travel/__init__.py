"""Stepping backward: a run is recorded at its boundary, and run again in a sandbox to reach an earlier moment."""
