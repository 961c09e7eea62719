"""The board in RTL: its simulation, its bench and its bitstreams."""
