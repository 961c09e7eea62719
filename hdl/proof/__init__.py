"""The proof of the checker."""
