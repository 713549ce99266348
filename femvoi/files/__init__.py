"""Readers of files as users save them."""
