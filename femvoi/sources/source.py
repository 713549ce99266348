"""The interface of every source of information."""

from typing import Protocol

from femvoi.deterioration.growth import Paths
from femvoi.inference.observations import Observations
from femvoi.sources.world import World


class Source(Protocol):
    """Sensors or inspections. One object simulates their readings and gives their likelihood."""

    def observe(self, paths: Paths, world: World) -> list[Observations]:
        """What it reads in lives that deteriorate along `paths`, if nothing is ever done."""
