"""Memory traces on a racetrack: RTSim's unprotected words, and coded blocks beside them."""
