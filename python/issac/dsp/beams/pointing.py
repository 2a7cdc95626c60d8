"""Steered beams from sweep to sweep: which chain points at which path."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..angles.tracking import Aims, Tracker
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.holding import Held
from ..model.path_set import PathSet
from .candidates import CandidateDirections
from .steering import has_subarrays, point, share_out

#: A held beam's gain towards a path, over that of a new one, from which it needs no successor.
ON_TARGET = 0.93
_OF_USE = 0.25  # the same ratio, under which the beam has lost the path
_FRAMES_SERVED = 4  # by a new beam, against the one frame for which it displaces another


class Pointing(NamedTuple):
    """(elements, chains) weights, the chains that point at detected paths, and those to hold."""

    weights: np.ndarray
    on_paths: list[int]
    hold: tuple[int, ...]


class PathPointer:
    """Chains go to the paths just found, then to those remembered, then to where moving ones are
    heading, and the rest to candidate directions.

    A chain that was held keeps its beam for as long as that carries a path. If the path moves,
    another chain is put on it first, and takes over at the next sweep.

    memory, search, streams: as for `BeamPlanner`.
    can_spare: whether the other chains can sweep without these.
    """

    def __init__(
        self,
        array: Array,
        codebook: Codebook,
        memory: int,
        search: int,
        streams: int,
        can_spare: Callable[[frozenset[int]], bool],
    ) -> None:
        self._array, self._codebook, self._can_spare = array, codebook, can_spare
        self._memory, self._search, self._streams = memory, search, streams
        self._tracker = Tracker(array, memory)
        self._candidates = CandidateDirections(array, memory)
        #: Those that are being tracked, the strongest first.
        self.paths = Aims(*np.empty((3, 0)))

    def __call__(
        self,
        found: Sequence[np.ndarray],
        held: Held,
        evidence: np.ndarray,
        ranges: Sequence[float],
        last: np.ndarray,
        is_dead: np.ndarray,
    ) -> Pointing:
        """The first four are as for `BeamPlanner.answer`.

        last: the (elements, chains) weights in use. is_dead: (chains,).
        """
        codebook = self._codebook
        if len(found[0]) or not (self._streams and self._memory):
            self.paths = self._tracker.update(*found)[: codebook.chains]
        aims = self.paths
        self._candidates.update(evidence)
        wanted = 1 if has_subarrays(codebook) else codebook.chains
        if len(aims) < wanted:
            aims = (aims + self._tracker.ahead())[:wanted]
            aims += self._candidates.best(wanted - len(aims), aims)

        steering = self._steering(aims, found[0], ranges)
        targets = share_out(codebook, aims.powers, self._streams > 1)
        kept = self._kept(held, steering, aims, targets)
        free = [chain for chain in np.argsort(is_dead, kind="stable").tolist() if chain not in kept]
        pointed = dict(zip(free, targets, strict=False))
        if self._streams:
            pointed = self._as_before(pointed, steering, last, is_dead)
        weights = point(codebook, steering, pointed)
        for chain in kept:
            weights[:, chain] = held[chain]
        on_paths = [chain for chain, aim in (kept | pointed).items() if aim < len(self.paths)]
        return Pointing(weights, on_paths, self._to_hold(kept, pointed, aims))

    def _steering(self, aims: Aims, angles_deg: np.ndarray, ranges: Sequence[float]) -> np.ndarray:
        """(elements, aims) responses. An aim beside a path with a range is focused there."""
        if not (len(ranges) and len(aims) and len(angles_deg)):
            return self._array.steering(aims.angles_deg, aims.elevations_deg)
        nearest = np.abs(aims.angles_deg[:, None] - angles_deg).argmin(axis=1)
        focus = np.where(aims.powers > 0, np.asarray(ranges)[nearest], np.nan)
        heights = aims.elevations_deg if len(aims.elevations_deg) else None
        paths = PathSet(self._array, aims.angles_deg, np.ones(len(aims)), heights, ranges=focus)
        return paths.steering()[0]

    def _as_before(
        self, pointed: dict[int, int], steering: np.ndarray, last: np.ndarray, is_dead: np.ndarray
    ) -> dict[int, int]:
        """The same paths, each on the live chain that had it last, where there is one."""
        gains = np.abs(last.conj().T @ steering) ** 2 / self._codebook.elements
        chains, result = list(pointed), {}
        for path in pointed.values():
            ranks = (gains[:, path] > _OF_USE) * gains[:, path] - is_dead
            chain = max(chains, key=lambda own: ranks[own] - 1e-3 * gains[own].max())
            result[chain] = path
            chains.remove(chain)
        return result

    def _kept(
        self, held: Held, steering: np.ndarray, aims: Aims, targets: list[int]
    ) -> dict[int, int]:
        """The held chains that stay as they are, each with its path. It shortens `targets`."""
        kept = {}
        for chain, beam in held.items():
            seen = [path for path in dict.fromkeys(targets) if aims.powers[path] > 0]
            shares = {path: self._share(chain, beam, steering, path) for path in seen}
            path = max(seen, key=shares.__getitem__, default=None)
            if path is None or shares[path] < _OF_USE:
                continue
            kept[chain] = path
            is_full = len(targets) + len(kept) > self._codebook.chains
            cost = aims.powers[targets[-1]] if is_full else 0
            gain = _FRAMES_SERVED * (1 - shares[path]) * aims.powers[path]
            if shares[path] > ON_TARGET or gain < cost:
                targets.remove(path)
        return kept

    def _share(self, chain: int, beam: np.ndarray, steering: np.ndarray, path: int) -> float:
        beams = np.array([beam, point(self._codebook, steering, {chain: path})[:, chain]])
        gains = np.abs(beams.conj() @ steering[:, path]) ** 2
        gains /= np.maximum((np.abs(beams) ** 2).sum(axis=1), 1e-30)
        return float(gains[0] / max(gains[1], 1e-30))

    def _to_hold(
        self, kept: dict[int, int], pointed: dict[int, int], aims: Aims
    ) -> tuple[int, ...]:
        """The newest beam on each of the strongest paths."""
        chains = {path: chain for chain, path in (kept | pointed).items()}
        hold: tuple[int, ...] = ()
        for path in sorted(chains):
            is_wanted = aims.powers[path] > 0 and len(hold) < self._search
            if is_wanted and self._can_spare(frozenset((*hold, chains[path]))):
                hold += (chains[path],)
        return hold
