"""Racetrack memory: a bank of tracks, each with ℓ adjacent heads."""
