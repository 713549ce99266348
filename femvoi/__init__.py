"""The value of vibration monitoring of a bridge, before any sensor is bought."""
