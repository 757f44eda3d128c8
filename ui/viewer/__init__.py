"""`tcldbg view`: a saved trace, as a call tree beside its source."""
