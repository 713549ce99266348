"""Changes of a real bridge that its owner knows of: works, or a new logger."""

import datetime

from pydantic import StrictInt, StrictStr

from femvoi.files.toml import Section

MOST_CHANGES = 20  # each adds a state for every mode to the Kalman filter


class Change(Section):
    date: datetime.date
    repaired: tuple[StrictInt | StrictStr, ...] = ()
