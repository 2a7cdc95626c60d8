"""Blockage: each path's amplitude over time, with a linear ramp at both ends."""

import math
from collections.abc import Collection, Iterator
from functools import lru_cache

import numpy as np

from .randomness import generator
from .scene import Scene

#: A path, and the samples at which it starts to fade and to return.
Span = tuple[int, float, float]


class Blockage:
    """The scene's scheduled and random blockages, and those set while the flowgraph runs."""

    def __init__(self, scene: Scene, seed: int) -> None:
        self._scene, self._seed = scene, seed
        self._ended: list[Span] = []
        self._blocked_since: dict[int, int] = {}
        #: Whether any path may have been blocked so far.
        self.has_begun = bool(scene.blockages or scene.blockage_rate)

    def block(self, paths: Collection[int], clock: int) -> bool:
        """Block just these paths from this sample on, and return whether that is a change."""
        if is_change := self._blocked_since.keys() != set(paths):
            self._ended = [span for span in self._ended if span[2] + self._scene.ramp > clock]
            since, self.has_begun = self._blocked_since, True
            self._ended += [(path, since[path], clock) for path in since if path not in paths]
            self._blocked_since = {path: since.get(path, clock) for path in paths}
        return is_change

    def strengths(self, paths: int, clocks: range) -> np.ndarray | None:
        """(clocks, paths) amplitudes from 0 to 1, or None if they are all 1."""
        if not self.has_begun:
            return None
        if cdl := self._scene.cdl:
            paths = cdl.clusters[-1] + 1
        ramp, strengths = max(self._scene.ramp, 1), None
        for path, start, stop in self._spans(paths, clocks.start - ramp, clocks.stop):
            if path < paths and start < clocks.stop and stop + ramp > clocks.start:
                if strengths is None:
                    strengths = np.ones((len(clocks), paths), np.float32)
                ends = np.arange(clocks.start, clocks.stop, clocks.step) + 1
                # A path that is blocked from the first sample was never there.
                faded = np.clip((ends - start) / ramp, 0, 1) if start else 1
                strength = 1 - faded + np.clip((ends - stop) / ramp, 0, 1)
                strengths[:, path] = np.minimum(strengths[:, path], strength)
        # A CDL's rays are blocked cluster by cluster.
        return strengths[:, cdl.clusters] if cdl and strengths is not None else strengths

    def _spans(self, paths: int, start: int, stop: int) -> Iterator[Span]:
        yield from self._scene.blockages
        yield from self._ended
        yield from ((path, since, math.inf) for path, since in self._blocked_since.items())
        rate, length = self._scene.blockage_rate, self._scene.blockage_length
        if rate:
            epoch = math.ceil(min(max(length, 1 / rate), 2**53))
            for index in range(max(0, start - length) // epoch, stop // epoch + 1):
                for path in range(paths):
                    for begin in _random_starts(self._seed, path, index, epoch, rate):
                        yield path, begin, begin + length


@lru_cache(2**14)
def _random_starts(seed: int, path: int, index: int, epoch: int, rate: float) -> list[int]:
    """A Poisson process, drawn an epoch at a time so that any stretch can be looked up."""
    rng = generator(seed, "blockages", path, index)
    return (index * epoch + rng.integers(epoch, size=rng.poisson(rate * epoch))).tolist()
