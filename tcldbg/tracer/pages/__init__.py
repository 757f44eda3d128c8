"""Reports as HTML pages. Each is one file, and loads nothing."""
