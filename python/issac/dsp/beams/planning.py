"""What each chain does after a sweep, and which of them keep the link up through the next."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ...errors import IssacError, whole
from ..angles.tracking import Aims, Tracker
from ..channel.cross_spectra import power
from ..frontend.chain_gains import corrections
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.holding import Held, can_spare
from ..model.path_set import PathSet
from ..timing.events import Steer
from .candidates import CandidateDirections
from .design import BeamDesign, beam_design
from .learning import BeamLearner, flat_channel
from .steering import has_subarrays, point, share_out

# A held beam's gain towards a path, over that of a new one.
_ON_TARGET, _OF_USE = 0.93, 0.25
_FRAMES_SERVED = 4  # by a new beam, against the one frame for which it displaces another


class BeamPlanner:
    """Answers sweeps. Chains go to the paths just found, then to those remembered, then to where
    moving ones are heading, and the rest to candidate directions. Once it has been given a sweep's
    samples, learnt beams replace those where they capture more.

    A chain that was held keeps its beam for as long as that carries a path. If the path moves,
    another chain is put on it first, and takes over at the next sweep.

    array: None if the geometry is unknown, so that all beams are learnt.
    memory: as for `Tracker`.
    search: how many chains to hold through each sweep, while there are paths for them.
    streams: how many are made of the chains, with no pilots to set their gains. With any, a path
        keeps its chain, since chains differ, and a sweep with no signal ages no path. With
        several, subarrays go to the weak paths too.
    beams: "auto", or a user's function of a `Channel` and the codebook.
    """

    def __init__(
        self,
        array: Array | None,
        codebook: Codebook,
        memory: int,
        search: int = 0,
        streams: int = 0,
        beams: str | BeamDesign = "auto",
    ) -> None:
        self._streams = whole("the number of streams", streams, 0)
        self._last = np.zeros(codebook.weights.shape[1:], np.complex64)
        self._array, self._codebook, self._design = array, codebook, beam_design(beams)
        self._memory = whole("the tracker's memory in sweeps", memory, 0, 10_000)
        if array:
            self._tracker = Tracker(array, memory)
            self._candidates = CandidateDirections(array, memory)
        self._learner: BeamLearner | None = None
        self._paths = Aims(*np.empty((3, 0)))
        self._chain_gains: tuple[complex, ...] = ()
        self._shown_at, self._is_learnt = 0, False
        self._can_spare = cache(partial(can_spare, codebook))
        search = whole("the chains to hold while searching", search, 0)
        self._search = 0 if codebook.is_digital else min(search, codebook.chains - 1)
        if self._search and not any(self._can_spare((k,)) for k in range(codebook.chains)):
            raise IssacError(
                "a search needs a codebook whose other chains cover for the one that is held, and "
                "this one would leave directions unseen: use the staggered codebook"
            )

    def use_chain_gains(self, number: int, shown: tuple[complex, ...], held: Held) -> None:
        """A path on the peak of one beam hides the chains' gains, so they are remembered."""
        if len(shown) == self._codebook.chains:
            self._chain_gains, self._shown_at = shown, number
        elif not held and not 0 <= number - self._shown_at <= self._memory:
            self._chain_gains = ()

    def learn(self, samples: np.ndarray, phase: int, held: Held) -> None:
        """Take the (time, chains) samples of the sweep that is to be answered next."""
        self._learner = self._learner or BeamLearner(self._codebook, self._memory, self._streams)
        gains = self._chain_gains or self._codebook.chains * (1,)
        self._learner.update(samples, phase, held, corrections(gains))

    def answer(
        self,
        number: int,
        found: Sequence[np.ndarray],
        held: Held | None = None,
        evidence: Sequence[float] | np.ndarray = (),
        chain_gains: tuple[complex, ...] = (),
        ranges: Sequence[float] = (),
        fits: bool = True,
    ) -> Steer:
        """found: the arguments of `Tracker.update`. evidence: that of `CandidateDirections.update`.
        chain_gains: those that the sweep showed, if any.
        ranges: of the paths found, NaN for a far one; empty if all are far.
        fits: whether those paths explain the sweep.
        """
        held = held or {}
        self.use_chain_gains(number, chain_gains, held)
        weights, on_paths, hold = np.zeros_like(self._last), list[int](), tuple[int, ...]()
        if self._array:
            weights, on_paths, hold = self._steered(found, held, np.asarray(evidence), ranges)
        channel = self._learner and self._learner.channel
        if self._design or channel:
            steered, weights = weights, self._improved(weights, on_paths, held, fits)
            if not np.array_equal(weights[:, hold], steered[:, hold]) or not hold:
                hold = self._strongest(weights, held)
        self._last, paths, gains = weights, self._paths, self._chain_gains
        if (
            self._learner
            and self._search
            and not self._learner.chains_differ
            and (not gains or corrections(gains).all())
        ):
            gains = ()
        return Steer(number, weights, paths.angles_deg, paths.elevations_deg, hold, gains)

    def _steered(
        self, found: Sequence[np.ndarray], held: Held, evidence: np.ndarray, ranges: Sequence[float]
    ) -> tuple[np.ndarray, list[int], tuple[int, ...]]:
        """Weights from angles alone, the chains that point at paths, and those to hold."""
        codebook = self._codebook
        is_dead = corrections(self._chain_gains or codebook.chains * (1,)) == 0
        if len(found[0]) or not (self._streams and self._memory):
            self._paths = self._tracker.update(*found)[: codebook.chains]
        aims = self._paths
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
            pointed = self._as_before(pointed, steering, is_dead)
        weights = point(codebook, steering, pointed)
        for chain in kept:
            weights[:, chain] = held[chain]
        on_paths = [chain for chain, aim in (kept | pointed).items() if aim < len(self._paths)]
        return weights, on_paths, self._to_hold(kept, pointed, aims) if self._search else ()

    def _steering(self, aims: Aims, angles_deg: np.ndarray, ranges: Sequence[float]) -> np.ndarray:
        """(elements, aims) responses. An aim beside a path with a range is focused there."""
        assert self._array
        if not (len(ranges) and len(aims) and len(angles_deg)):
            return self._array.steering(aims.angles_deg, aims.elevations_deg)
        nearest = np.abs(aims.angles_deg[:, None] - angles_deg).argmin(axis=1)
        focus = np.where(aims.powers > 0, np.asarray(ranges)[nearest], np.nan)
        heights = aims.elevations_deg if len(aims.elevations_deg) else None
        paths = PathSet(self._array, aims.angles_deg, np.ones(len(aims)), heights, ranges=focus)
        return paths.steering()[0]

    def _improved(
        self, steered: np.ndarray, on_paths: list[int], held: Held, fits: bool
    ) -> np.ndarray:
        """A user's beams, or the learner's where they are better."""
        learner, paths = self._learner, self._paths
        channel = learner and learner.channel
        if self._design:
            if not channel and self._array and len(paths):
                steering = self._array.steering(paths.angles_deg, paths.elevations_deg)
                channel = flat_channel(steering * np.sqrt(paths.powers))
            return self._design(channel, self._codebook) if channel else steered
        assert learner
        if not learner.has_heard:
            return self._last if self._is_learnt else steered
        weights = learner.improve(steered, on_paths, fits, held)
        self._is_learnt = weights is not steered
        return weights

    def _strongest(self, weights: np.ndarray, held: Held) -> tuple[int, ...]:
        """The chains to hold: each captures the most of what those before it leave."""
        channel = self._learner and self._learner.channel
        modes, hold = channel.response[0] if channel else weights, tuple[int, ...]()
        for _ in range(self._search):
            gains = power(weights.conj().T @ modes).sum(axis=1)
            for chain, beam in held.items():
                gains[chain] /= _ON_TARGET**2 if np.array_equal(beam, weights[:, chain]) else 1
            order = np.argsort(-gains).tolist()
            usable = [
                k
                for k in order
                if gains[k] and k not in hold and self._can_spare(tuple(sorted((*hold, k))))
            ]
            if not usable:
                break
            hold, beam = (*hold, usable[0]), weights[:, usable[:1]]
            modes = modes - beam @ (beam.conj().T @ modes) / power(beam).sum()
        return hold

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
