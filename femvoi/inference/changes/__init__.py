"""Lasting changes in monitored channels, by a generalised likelihood ratio (GLR) test.

`days` turns rows into daily means, and `reference` predicts a day from the earlier ones. `monitor`
keeps the references of all channels, `glr` tests their errors, and `episodes` follows what it
finds. `alarms.find_alarms` runs these through a history.
"""

FALSE_ALARMS = 0.05  # a year, by default
