"""Text alone: files, statements, and where in them a piece of running code was written."""
