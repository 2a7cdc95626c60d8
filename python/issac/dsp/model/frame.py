"""What is sent and done when."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...errors import IssacError, number, whole

MAX_BLOCK = 2**22  # samples: a block is held in memory while its gains are estimated
MAX_SPS = 256
MAX_DELAY = 16  # symbols between the strongest path and any other that is combined with it


def zadoff_chu(length: int, root: int = 1) -> np.ndarray:
    """Pilots of constant power whose correlation has one sharp peak."""
    length = whole("the number of pilots", length, 1, MAX_BLOCK)
    if np.gcd(whole("the root", root, 1), length) != 1:
        raise IssacError(f"the root {root} shares a factor with the length {length}: use another")
    n = np.arange(length, dtype=float)
    return np.exp(-1j * np.pi * root * n * (n + length % 2) / length).astype(np.complex64)


class Frame:
    """`sweep` samples, a `gap`, then `blocks` coherence blocks of `pilots` + `data` symbols.

    sweep: 0 has none, for a digital array or a single channel.
    pilots: the symbols, or how many Zadoff-Chu symbols to use.
    blocks: 0 makes a frame that only finds angles.
    held: during the sweep, each symbol lasts one pass through the codebook's states.
    acquire: the transmitter repeats blocks and knows nothing of the sweep, so the receiver finds
        the block boundary and the carrier offset itself.
    resweep_db: sweep again early when the SNR falls by this much; 0 never does.
    sps: samples a symbol: 1, or any real number from 2 up for root-raised-cosine pulses.
    rolloff: the excess bandwidth of those pulses.
    bursts: with `acquire`, each block stands alone, at any time.
    """

    def __init__(
        self,
        sweep: int = 1600,
        pilots: int | ArrayLike = 4,
        data: int = 100,
        blocks: int = 10,
        *,
        gap: int = 0,
        held: bool = False,
        acquire: bool = False,
        resweep_db: float = 0.0,
        sps: float = 1.0,
        rolloff: float = 0.35,
        bursts: bool = False,
    ) -> None:
        self.sweep = whole("the sweep's length", sweep, 0 if blocks else 1, 2**53)
        self.pilots = _pilot_symbols(pilots)
        self.data = whole("the data symbols in a block", data, 1, MAX_BLOCK)
        self.blocks = whole("the blocks in a frame", blocks, 0, 2**31)
        self.gap = whole("the gap", gap, 0, 2**53)
        self.held = bool(held)
        self.acquire = bool(acquire)
        self.resweep_db = number("the SNR drop that starts a sweep", resweep_db, 0, 100)
        self.sps = number("the samples a symbol", sps, 1, MAX_SPS)
        self.rolloff = number("the pulses' roll-off", rolloff, 0, 1)
        self.bursts = bool(bursts)
        if 1 < self.sps < 2:
            raise IssacError(
                f"pulses need at least 2 samples a symbol, not {sps:g}: resample the signal, or "
                "give 1 for symbols that are timed already"
            )
        if self.sps > 1 and self.block_length > MAX_BLOCK:
            raise IssacError(
                f"a block of pulses has at most {MAX_BLOCK:,} samples, not {self.block_length:,}"
            )
        if self.bursts and not self.acquire:
            raise IssacError(
                "bursts come at any time, so they must be found: add acquire (--acquire)"
            )
        if self.held and (self.acquire or self.resweep_db):
            raise IssacError(
                "a transmitter cannot hold its symbols for a sweep that it does not know of: "
                "acquisition and early sweeps need changing symbols (covariance reconstruction)"
            )
        least = 8 if self.bursts else 4
        if (self.acquire or self.sps > 1 or not self.sweep) and len(self.pilots) < least:
            raise IssacError(
                f"acquisition needs at least {least} pilots a block, and works best from "
                f"{4 * least}"
            )

    @staticmethod
    def holding(sweep: int = 1600, hold: int = 30000) -> "Frame":
        """For any waveform: sweep, then hold the beams for so many samples."""
        hold = whole("the samples for which beams are held", hold, 16, 2**40)
        blocks = -(-hold // 2**21)
        symbols, gap = divmod(hold + 1, blocks + 1)  # acquisition's frame has room for one more
        return _Holding(sweep, 4, symbols - 4, blocks, gap=gap, acquire=True)

    def __repr__(self) -> str:
        blocks = f", {self.blocks} blocks of {len(self.pilots)} pilots + {self.data} data"
        return f"<Frame: a sweep of {self.sweep}{blocks if self.blocks else ''}>"

    @property
    def block_symbols(self) -> int:
        """Symbols in one coherence block."""
        return len(self.pilots) + self.data

    @property
    def block_length(self) -> int:
        """Samples in one coherence block, rounded up."""
        return self._samples(self.block_symbols)

    @property
    def first_block(self) -> int:
        """Samples from the frame's start to the end of its gap."""
        return self.sweep + self.gap

    @property
    def is_all_sweep(self) -> bool:
        """Whether one sweep follows another with nothing between."""
        return not (self.blocks or self.gap)

    @property
    def length(self) -> int:
        """Samples in a frame. With `acquire`, enough for `blocks` whole blocks at any alignment."""
        symbols = self.blocks * self.block_symbols
        if self.acquire and self.blocks:
            symbols += self.block_symbols - 1 + MAX_DELAY * (self.sps > 1)
        return self.first_block + self._samples(symbols)

    def _samples(self, symbols: int) -> int:
        return symbols if self.sps == 1 else math.ceil(symbols * self.sps - 1e-6)


class _Holding(Frame):
    def __repr__(self) -> str:
        return f"<Frame: a sweep of {self.sweep}, then beams held for {self.length - self.sweep}>"


def _pilot_symbols(pilots: int | ArrayLike) -> np.ndarray:
    if isinstance(pilots, int | float | np.integer):
        return zadoff_chu(whole("the number of pilots", pilots, 1, MAX_BLOCK))
    try:
        symbols = np.atleast_1d(np.squeeze(np.array(pilots, np.complex64)))
    except (TypeError, ValueError):
        raise IssacError("pilots must be a count or a list of complex symbols") from None
    if symbols.ndim != 1 or not 0 < symbols.size <= MAX_BLOCK:
        raise IssacError(
            f"pilots must be one row of 1 to {MAX_BLOCK:,} symbols, not of shape {symbols.shape}"
        )
    if not (np.isfinite(symbols).all() and symbols.any()):
        raise IssacError("pilots must be finite and not all zero")
    return symbols
