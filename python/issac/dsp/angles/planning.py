"""What each chain does after a sweep, and which of them keep the link up through the next."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ...errors import IssacError, whole
from ..frontend.chain_gains import corrections
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.holding import Held, can_spare
from ..timing.events import Steer
from .guessing import Guesser
from .steering import has_subarrays, point, share_out
from .tracking import Aims, Tracker

# A held beam's gain towards a path, over that of a new one.
_ON_TARGET, _OF_USE = 0.93, 0.25
_FRAMES_SERVED = 4  # by a new beam, against the one frame for which it displaces another


class BeamPlanner:
    """Answers sweeps. Chains go to the paths just found, then to those remembered, then to where
    moving ones are heading, and the rest to guesses.

    A chain that was held keeps its beam for as long as that carries a path. If the path moves,
    another chain is put on it first, and takes over at the next sweep.

    memory: as for `Tracker`.
    search: how many chains to hold through each sweep, while there are paths for them.
    streams: how many are made of the chains, with no pilots to set their gains. With any, a path
        keeps its chain, since chains differ. With several, subarrays go to the weak paths too.
    """

    def __init__(
        self, array: Array, codebook: Codebook, memory: int, search: int = 0, streams: int = 0
    ) -> None:
        self._streams = whole("the number of streams", streams, 0)
        self._last = np.zeros(codebook.weights.shape[1:], np.complex64)
        self._array, self._codebook = array, codebook
        self._tracker, self._guesser = Tracker(array, memory), Guesser(array, memory)
        self._chain_gains: tuple[complex, ...] = ()
        self._memory, self._shown_at = memory, 0
        self._can_spare = cache(partial(can_spare, codebook))
        search = whole("the chains to hold while searching", search, 0)
        self._search = 0 if codebook.is_digital else min(search, codebook.chains - 1)
        if self._search and not any(self._can_spare((k,)) for k in range(codebook.chains)):
            raise IssacError(
                "a search needs a codebook whose other chains cover for the one that is held, and "
                "this one would leave directions unseen: use the staggered codebook"
            )

    def answer(
        self,
        number: int,
        found: Sequence[np.ndarray],
        held: Held | None = None,
        evidence: Sequence[float] | np.ndarray = (),
        chain_gains: tuple[complex, ...] = (),
    ) -> Steer:
        """found: the arguments of `Tracker.update`. evidence: that of `Guesser.update`.
        chain_gains: those that the sweep showed, if any."""
        codebook = self._codebook
        # A path on the peak of one beam hides the chains' gains, so they are remembered.
        if len(chain_gains) == codebook.chains:
            self._chain_gains, self._shown_at = chain_gains, number
        elif not held and not 0 <= number - self._shown_at <= self._memory:
            self._chain_gains = ()
        is_dead = corrections(self._chain_gains or codebook.chains * (1,)) == 0
        aims = paths = self._tracker.update(*found)[: codebook.chains]
        self._guesser.update(np.asarray(evidence))
        wanted = 1 if has_subarrays(codebook) else codebook.chains
        if len(aims) < wanted:
            aims = (aims + self._tracker.ahead())[:wanted]
            aims += self._guesser.best(wanted - len(aims), aims)

        steering = self._array.steering(aims.angles_deg, aims.elevations_deg)
        targets = share_out(codebook, aims.powers, self._streams > 1)
        kept = self._kept(held or {}, steering, aims, targets)
        free = [chain for chain in np.argsort(is_dead, kind="stable").tolist() if chain not in kept]
        pointed = dict(zip(free, targets, strict=False))
        if self._streams:
            pointed = self._as_before(pointed, steering, is_dead)
        self._last = weights = point(codebook, steering, pointed)
        for chain in kept:
            weights[:, chain] = (held or {})[chain]
        hold = self._to_hold(kept, pointed, aims) if self._search else ()
        return Steer(
            number, weights, paths.angles_deg, paths.elevations_deg, hold, self._chain_gains
        )

    def _as_before(
        self, pointed: dict[int, int], steering: np.ndarray, is_dead: np.ndarray
    ) -> dict[int, int]:
        """The same paths, each on the live chain that had it last, where there is one."""
        gains = np.abs(self._last.conj().T @ steering) ** 2 / self._codebook.elements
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
            if shares[path] > _ON_TARGET or gain < cost:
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
            if is_wanted and self._can_spare(tuple(sorted((*hold, chains[path])))):
                hold += (chains[path],)
        return hold
