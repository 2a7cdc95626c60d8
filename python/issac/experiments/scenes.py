"""Scenes with no faded path and known separations, in which an angle's error is well defined."""

import numpy as np

from ..sim.randomness import generator
from ..sim.scene import Scene


class ClearPaths(Scene):
    """Paths of unit gain and random phase, at random angles at least `apart_deg` from each other.

    exactly: neighbours are just that far apart, and only the group's position is random.
    """

    def __init__(
        self, paths: int, apart_deg: float = 10.0, exactly: bool = False, spread_deg: float = 60.0
    ) -> None:
        super().__init__(paths=paths, spread_deg=spread_deg)
        self._steps = apart_deg * np.arange(paths)
        self._draws = 1 if exactly else paths

    def at(self, seed: int, frames: float, interval: int) -> tuple[np.ndarray, np.ndarray]:
        rng = generator(seed, "clear paths")
        starts = rng.uniform(-self.spread_deg, self.spread_deg - self._steps[-1], self._draws)
        return np.sort(starts) + self._steps, np.exp(2j * np.pi * rng.random(self.paths))
