"""A run of blocks whose timing and carrier are known only roughly.

The matched filter is read at a few delays, the *fingers*, as in a rake. All chains at all fingers
then form one vector z = h·s + v for each symbol s. That is the narrowband model again, with the
other paths' symbols and other transmitters in the noise v.
"""

from dataclasses import dataclass, field

import numpy as np

from ... import _kernels
from ..model.frame import Frame
from ..model.pulse import UNSHAPED, Pulse, raised_cosine, root_raised_cosine
from .alphabets import Alphabet

_MOST_DIMENSIONS = 8
_ALL_KEPT = 4  # dimensions that are not worth reducing
_ON_OFF = 0.33  # of the power

#: What is assumed of a new transmitter, as standard deviations.
CLOCK_SPREAD = 1e-4
TIMING_SPREAD = 0.3  # symbols


@dataclass
class Lock:
    """What is known of the wanted transmitter. Each spread is a standard deviation.

    start: the sample of a block's first pilot, at the delay 0.
    step: samples a symbol.
    carrier: cycles a symbol.
    delays: of the fingers, in symbols. The first is 0.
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

    def advance(self, symbols: int) -> None:
        self.start += symbols * self.step
        self.anchor -= symbols

    def place_fingers(self, delays: np.ndarray) -> None:
        """The first one becomes the reference."""
        self.start += delays[0] * self.step
        self.delays = delays - delays[0]


def matched_filter(frame: Frame) -> Pulse:
    return UNSHAPED if frame.sps == 1 else root_raised_cosine(frame.rolloff, frame.sps)


def scatter(vectors: np.ndarray, step: int = 1) -> np.ndarray:
    """Σ z·zᴴ over all axes but the last, of every `step`th z that is finite."""
    return np.asarray(_kernels.scatter(vectors.reshape(-1, vectors.shape[-1]), step))


def without_offsets(
    chains: np.ndarray, frame: Frame, lock: Lock | None, is_certain: bool
) -> np.ndarray:
    """For where no chain is left to null DC with. Unless it `is_certain`, a mean stays that the
    symbols could make: the pilots, data that repeat, or on-off data."""
    parts = np.nan_to_num(chains, nan=0, posinf=0, neginf=0).view(np.float32)
    mean = parts.mean(axis=0, dtype=float)
    share = mean @ mean / (np.einsum("tk,tk->", parts, parts, dtype=float) / len(parts) + 1e-300)
    symbols, block = len(chains) / frame.sps, frame.block_symbols
    least, most = 6 / block + 2 * abs(frame.pilots.sum() / pilot_level(frame) / block) ** 2, _ON_OFF
    if lock and abs(lock.carrier) * symbols > 4:  # which turns their mean away
        least, most = 10 / symbols, 1
    if is_certain or least < share < most:
        return np.asarray(chains - mean.astype(np.float32).view(np.complex64))
    return chains


class Window:
    """(time, chains) samples in few dimensions, with white noise and unit power.

    whitener: (dimensions, chains), from the beams.
    """

    def __init__(self, chains: np.ndarray, whitener: np.ndarray, frame: Frame) -> None:
        self.frame, self.pulse = frame, matched_filter(frame)
        self.pilots = frame.pilots / np.float32(pilot_level(frame))
        self.invalid = np.empty(0, int)
        parts = chains.view(np.float32)
        peak = max(parts.max(), -parts.min())
        if not np.isfinite(peak):
            is_valid = np.isfinite(chains).all(axis=1)
            self.invalid, chains = np.flatnonzero(~is_valid), np.where(is_valid[:, None], chains, 0)
            peak = np.abs(chains.view(np.float32)).max()
        self.chains, level = chains, max(float(peak), 1e-30)
        # Where all dimensions are kept, this only sets the scale.
        some = chains[:: 1 + len(chains) // 4096 * (len(whitener) <= _ALL_KEPT)] / np.float32(level)
        powers, directions = np.linalg.eigh(whitener @ scatter(some) @ whitener.conj().T)
        kept = len(powers)
        if kept > _ALL_KEPT:
            floor = np.median(powers[:-_ALL_KEPT])  # of few chains, most may hold a signal
            edge = floor * (1 + np.sqrt(kept * frame.sps / len(chains))) ** 2
            kept = int(np.clip(np.count_nonzero(powers > edge), 1, _MOST_DIMENSIONS))
        reduction = directions[:, -kept:].conj().T @ whitener
        reduction /= np.sqrt(max(powers[-kept:].mean() / len(some), 1e-6))
        #: (dimensions, chains): what was done to the chains.
        self.reduction = reduction / level
        self.samples = np.empty((len(chains), kept), np.complex64)
        _kernels.beamform(chains, self.reduction.conj().T[None], 1, 0, self.samples)
        self.dimensions = kept

    def starts(self, lock: Lock, blocks: int | np.ndarray) -> np.ndarray:
        """Of these blocks, or of the first so many."""
        indices = np.arange(blocks) if isinstance(blocks, int) else blocks
        return lock.start + indices * (self.frame.block_symbols * lock.step)

    def read(
        self, lock: Lock, blocks: int | np.ndarray, symbols: int, delays: np.ndarray | None = None
    ) -> np.ndarray:
        """(blocks, symbols, fingers × dimensions) from each block's start."""
        delays = lock.delays if delays is None else delays
        return self.pulse.read(
            self.samples,
            self.starts(lock, blocks),
            lock.step,
            symbols,
            delays * lock.step,
            lock.carrier / lock.step,
        )

    def decorrelator(self, delays: np.ndarray) -> np.ndarray:
        """Makes white again what fingers close to each other make of white noise."""
        powers, mix = np.linalg.eigh(raised_cosine(delays[:, None] - delays, self.frame.rolloff))
        root = mix / np.sqrt(np.maximum(powers, 1e-3)) @ mix.T
        size = len(delays) * self.dimensions
        return (root[:, None, :, None] * np.eye(self.dimensions)[:, None]).reshape(size, size)


def pilot_level(frame: Frame) -> float:
    """The pilots' RMS amplitude."""
    return float(np.linalg.norm(frame.pilots.astype(complex)) / np.sqrt(len(frame.pilots)))
