"""Probabilities of failure: load, hazard and systems."""
