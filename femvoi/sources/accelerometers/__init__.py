"""Modal data from ambient vibration, by identification or by a bootstrap of its errors."""
