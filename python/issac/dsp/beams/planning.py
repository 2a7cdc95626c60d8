"""What each chain does after a sweep, and which of them keep the link up through the next."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np

from ...errors import IssacError, whole
from ..angles.tracking import Aims
from ..channel.cross_spectra import power
from ..channel.model import Channel
from ..frontend.chain_gains import corrections
from ..model.array import Array
from ..model.codebook import Codebook
from ..model.holding import Held, can_spare
from ..timing.events import Steer
from .design import BeamDesign, beam_design
from .learning import BeamLearner, flat_channel
from .pointing import ON_TARGET, PathPointer, Pointing


class BeamPlanner:
    """Answers each sweep with beams that are steered at its paths. If it is also given the sweeps'
    samples, learnt beams replace those where they capture more.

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
        self._can_spare = cache(partial(can_spare, codebook))
        search = whole("the chains to hold while searching", search, 0)
        self._search = 0 if codebook.is_digital else min(search, codebook.chains - 1)
        self._pointer = array and PathPointer(
            array, codebook, self._memory, self._search, self._streams, self._can_spare
        )
        self._learner: BeamLearner | None = None
        self._is_learnt = False
        self._chain_gains: tuple[complex, ...] = ()  # from the angle fit of the sweep `_shown_at`
        self._shown_at = 0
        self._rotations = 0  # of the beams among the chains, to measure the chains' gains
        chains = range(codebook.chains)
        if self._search and not any(self._can_spare(frozenset([k])) for k in chains):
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
        self._learner.update(samples, phase, held, self._suggested_factors())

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
        steered = Pointing(np.zeros_like(self._last), [], ())
        paths = Aims(*np.empty((3, 0)))
        if self._pointer:
            is_dead = self._suggested_factors() == 0
            steered = self._pointer(found, held, np.asarray(evidence), ranges, self._last, is_dead)
            paths = self._pointer.paths
        weights, hold = self._improved(steered, paths, held, fits), steered.hold
        if not np.array_equal(weights[:, hold], steered.weights[:, hold]) or (
            not hold and weights is not steered.weights
        ):
            hold = self._strongest(weights, held)
        self._last, hold = self._rotated(weights, hold, held)
        return Steer(
            number, self._last, paths.angles_deg, paths.elevations_deg, hold, self._gains()
        )

    @property
    def _channel(self) -> Channel | None:
        return self._learner.channel if self._learner else None

    def _suggested_factors(self) -> np.ndarray:
        return corrections(self._chain_gains or self._codebook.chains * (1,))

    def _gains(self) -> tuple[complex, ...]:
        """The chains' gains: the angle fit's, unless the samples give reason to doubt them."""
        suggested = self._suggested_factors()
        if not (self._learner and suggested.all() and self._learner.balance.factors.all()):
            return self._chain_gains
        balance = self._learner.balance
        # One stream needs the gains only when its path changes chain, where false ones put a step.
        if self._streams == 1 and balance.may_be_elements:
            return ()
        if np.array_equal(balance.factors, suggested):
            return self._chain_gains
        return tuple((1 / balance.factors).tolist())

    def _improved(self, steered: Pointing, paths: Aims, held: Held, fits: bool) -> np.ndarray:
        """A user's beams, or the learner's where they are better, or else the steered ones."""
        channel = self._channel
        if self._design:
            if not channel and self._array and len(paths):
                steering = self._array.steering(paths.angles_deg, paths.elevations_deg)
                channel = flat_channel(steering * np.sqrt(paths.powers))
            return self._design(channel, self._codebook) if channel else steered.weights
        if not (self._learner and channel):
            return steered.weights
        if not self._learner.has_heard:
            return self._last if self._is_learnt else steered.weights
        weights = self._learner.improve(steered.weights, steered.on_paths, fits, held)
        self._is_learnt = weights is not steered.weights
        return weights

    def _strongest(self, weights: np.ndarray, held: Held) -> tuple[int, ...]:
        """The chains to hold: each captures the most of what those before it leave."""
        channel = self._channel
        modes = channel.response[0] if channel else weights
        hold: tuple[int, ...] = ()
        for _ in range(self._search):
            gains = power(weights.conj().T @ modes).sum(axis=1)
            for chain, beam in held.items():
                if np.array_equal(beam, weights[:, chain]):  # a change must be worth it
                    gains[chain] /= ON_TARGET**2
            others = [k for k in np.argsort(-gains).tolist() if gains[k] and k not in hold]
            best = next((k for k in others if self._can_spare(frozenset((*hold, k)))), None)
            if best is None:
                break
            hold, beam = (*hold, best), weights[:, [best]]
            modes = modes - beam @ (beam.conj().T @ modes) / power(beam).sum()
        return hold

    def _rotated(
        self, weights: np.ndarray, hold: tuple[int, ...], held: Held
    ) -> tuple[np.ndarray, tuple[int, ...]]:
        """Move the beams so that another chain is held, while the chains' gains are ambiguous."""
        book, learner = self._codebook, self._learner
        if not (hold and held and learner and learner.has_heard and learner.balance.is_ambiguous):
            return weights, hold
        if self._rotations == book.chains or self._design or not book.wiring.all():
            return weights, hold
        shift = (min(held) + 1 - hold[0]) % book.chains
        moved = tuple((chain + shift) % book.chains for chain in hold)
        if not self._can_spare(frozenset(moved)):
            return weights, hold
        self._rotations += 1
        return np.roll(weights, shift, axis=1), moved
