"""`tcldbg dap`: the Debug Adapter Protocol as a front on `Session`."""
