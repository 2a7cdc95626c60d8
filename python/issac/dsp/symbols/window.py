"""A window of samples that holds several blocks, and the lock by which they are read."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ... import _kernels
from ..channel import blockwise
from ..channel.multipath import BlockSamples
from ..equalise.filter import apply_filters
from ..frontend.dc import DcRemover, power
from ..frontend.noise import signal_rank
from ..model.codebook import Codebook
from ..model.frame import Frame
from ..model.pulse import UNSHAPED, Pulse, root_raised_cosine
from .alphabets import Alphabet

#: What is assumed of a new transmitter, as standard deviations: 100 ppm, and symbols.
CLOCK_SPREAD, TIMING_SPREAD = 1e-4, 0.3

#: A sample is invalid, like NaN, if it is so many times larger than all but a few others.
WILD, _FEW = 100, 16

_ALL_KEPT, _MOST_DIMENSIONS = 4, 8  # the kernels take four at once; more than eight cost time
_ON_OFF = 0.33  # a larger share of the power in the mean may be on-off keying, whose share is 0.5
_FILTER_TAIL = 4  # symbols that an equaliser needs beyond the paths' delays


@dataclass
class Lock:
    """What is known of the wanted transmitter. Each spread is a standard deviation.

    start: the sample of a block's first pilot, on the path with the delay 0.
    step: samples a symbol.
    carrier: the offset, in cycles a symbol.
    delays: of the paths, in symbols. The first is 0.
    anchor: the symbol, counted from `start`, at which the timing is known best.
    """

    start: float
    step: float
    carrier: float
    carrier_spread: float
    delays: np.ndarray = field(default_factory=lambda: np.zeros(1))
    anchor: float = 0.0
    timing_spread: float = TIMING_SPREAD
    clock_spread: float = CLOCK_SPREAD
    alphabet: Alphabet | None = None

    @classmethod
    def expected(cls, start: float, frame: Frame) -> "Lock":
        """What the frame alone says of a block that is due here."""
        return cls(start, frame.sps, 0.0, 0.25 / len(frame.pilots))

    def advanced(self, symbols: int) -> "Lock":
        """For the block that starts so many symbols later."""
        return replace(self, start=self.start + symbols * self.step, anchor=self.anchor - symbols)

    def with_delays(self, delays: np.ndarray) -> "Lock":
        """With these paths, of which the first becomes the reference."""
        return replace(self, start=self.start + delays[0] * self.step, delays=delays - delays[0])


@dataclass(frozen=True)
class Window:
    """(time, chains) samples, reduced to few dimensions with white noise and about unit power.

    reduction: (dimensions, chains), as from `Window.of`. invalid: the samples that were set to 0.
    """

    frame: Frame
    chains: np.ndarray
    reduction: np.ndarray
    samples: np.ndarray
    invalid: np.ndarray

    @classmethod
    def of(cls, chains: np.ndarray, whitener: np.ndarray, frame: Frame) -> "Window":
        """In the principal components under the beams' (dimensions, chains) whitener. Of many
        dimensions, it keeps those above the noise."""
        sizes, invalid = np.abs(chains.view(np.float32)), np.empty(0, int)
        if not (level := sizes.max()) / WILD <= sizes[::_FEW].max() < np.inf:
            sizes = np.nan_to_num(sizes.max(axis=1), nan=np.inf, posinf=np.inf)
            finite = np.sort(sizes[sizes < np.inf])
            is_valid = sizes / WILD <= (finite[-_FEW:][0] if finite.size else 0)
            invalid, chains = np.flatnonzero(~is_valid), np.where(is_valid[:, None], chains, 0)
            level = sizes.max(where=is_valid, initial=0)
        # Where all dimensions are kept, a few thousand samples set the scale.
        level, kept = max(level, np.float32(1e-30)), len(whitener)
        some = chains[:: 1 + len(chains) // 4096 * (kept <= _ALL_KEPT)] / level
        powers, vectors = np.linalg.eigh(whitener @ _kernels.scatter(some, 1) @ whitener.conj().T)
        if kept > _ALL_KEPT:
            floor = float(np.median(powers[:-_ALL_KEPT]))  # of few chains, most may hold a signal
            kept = np.clip(signal_rank(powers, len(chains) / frame.sps, floor), 1, _MOST_DIMENSIONS)
        scale = float(level) * np.sqrt(max(powers[-kept:].mean() / len(some), 1e-6))
        reduction = vectors[:, -kept:].conj().T @ whitener / scale
        return cls(frame, chains, reduction, _mixed(chains, reduction), invalid)

    def combined(self, chains: np.ndarray, taps: np.ndarray) -> "Window":
        """A later window, with one dimension: its chains through (dimensions, length) taps."""
        if taps.shape[1] == 1:
            stream = _mixed(chains, taps.T @ self.reduction)
        elif chains.shape[1] == self.dimensions:
            stream = apply_filters(chains, (self.reduction.T @ taps)[None])
        else:
            stream = apply_filters(_mixed(chains, self.reduction), taps[None])
        return Window(self.frame, chains, self.reduction, stream, np.empty(0, int))

    @property
    def dimensions(self) -> int:
        return self.samples.shape[1]

    @cached_property
    def pilots(self) -> np.ndarray:
        """With unit power."""
        return self.frame.pilots / np.float32(pilot_level(self.frame.pilots))

    def starts(self, lock: Lock, blocks: int | np.ndarray) -> np.ndarray:
        """The first samples of these blocks, or of the first so many."""
        indices = blocks if isinstance(blocks, np.ndarray) else np.arange(blocks)
        return lock.start + indices * (self.frame.block_symbols * lock.step)

    def read(
        self, lock: Lock, blocks: int | np.ndarray, symbols: int, delays: np.ndarray
    ) -> np.ndarray:
        """The matched filter's output without the carrier, (blocks, symbols, delays × dimensions).
        It is read at each delay, in symbols, from each block's start."""
        starts, step = self.starts(lock, blocks), lock.step
        return matched_filter(self.frame).read(
            self.samples, starts, step, symbols, delays * step, lock.carrier / step
        )

    def from_pilots(self, lock: Lock, blocks: int) -> blockwise.Estimate:
        """The channel of the first so many blocks, by their pilots alone."""
        read = self.read(lock, blocks, len(self.pilots), lock.delays)
        return blockwise.from_pilots(read, self.pilots, lock.delays)

    def matched(
        self, lock: Lock, blocks: int | np.ndarray, symbols: int, margin: int = 0, phases: int = 1
    ) -> BlockSamples:
        """The same as an equaliser for the lock's paths needs it, or with more margin and phases.
        One path needs one sample a symbol and no margin."""
        if len(lock.delays) > 1:  # the filter is exact for delays of up to half the margin
            reach = int(np.ptp(lock.delays)) + _FILTER_TAIL
            margin, phases = max(margin, 16, 2 << (reach - 1).bit_length()), 2
        phases = phases if self.frame.sps > 1 else 1
        values = self.read(lock, blocks, symbols + 2 * margin, np.arange(phases) / phases - margin)
        values = values.reshape(len(values), -1, self.dimensions)
        return BlockSamples(values, phases, margin, self.frame.rolloff)


def matched_filter(frame: Frame) -> Pulse:
    return UNSHAPED if frame.sps == 1 else root_raised_cosine(frame.rolloff, frame.sps)


def pilot_level(pilots: np.ndarray) -> float:
    """Their RMS amplitude."""
    return float(np.linalg.norm(pilots.astype(complex)) / np.sqrt(len(pilots)))


def without_dc(chains: np.ndarray, frame: Frame, lock: Lock | None, dc: str) -> np.ndarray:
    """(time, chains) samples less their mean. With "auto", a mean stays that the symbols could
    make: the pilots, data that repeat, or on-off data."""
    remover = DcRemover(Codebook.digital(chains.shape[1]), "remove")
    remover.learn(finite := np.nan_to_num(chains, nan=0, posinf=0, neginf=0))
    total = np.einsum("tk,tk->", *2 * [finite.view(np.float32)], dtype=float) / len(chains)
    share = power(remover.offsets.astype(complex)) / (total + 1e-300)
    symbols, block = len(chains) / frame.sps, frame.block_symbols
    least = 6 / block + 2 * abs(frame.pilots.sum() / pilot_level(frame.pilots) / block) ** 2
    is_turning = lock and abs(lock.carrier) * symbols > 4  # then the symbols have no mean
    is_offset = share > 10 / symbols if is_turning else least < share < _ON_OFF
    return remover(chains) if dc == "remove" or is_offset else chains


def _mixed(chains: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """chains·matrixᵀ, by a kernel whose rounding does not depend on the number of samples."""
    mixed = np.empty((len(chains), len(matrix)), np.complex64)
    _kernels.beamform(chains, matrix.conj().T[None], 1, 0, mixed)
    return mixed
