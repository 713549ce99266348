"""A validated study, and the ways to run it."""
