"""The `overshift` command: argument parsing and printing."""
