"""The panes of the debugger, built from the widgets and the dialogs."""
