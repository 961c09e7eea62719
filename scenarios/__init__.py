"""The shipped scenarios, runnable by name."""
