"""Modes from records, by stochastic subspace identification."""
