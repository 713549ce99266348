"""Sensor placement: a score proposes layouts, quick lives choose, and fresh lives confirm."""
