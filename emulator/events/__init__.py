"""Real nanopore events: reading them, fitting the model to them, and replaying them."""
