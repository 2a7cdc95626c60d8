"""The table of what tracking saves when paths fade."""

from dataclasses import replace

from ..dsp.angles.tracking import DEFAULT_MEMORY
from ..sim.scene import Scene
from .measures import snr_loss_db
from .results import Row, Table
from .scenario import CONTENDERS, PATHS, SYMBOLS, Scenario, contenders

FADING = Scenario(Scene(paths=PATHS, fading="block"), frames=6)


def fading_rows() -> list[Row]:
    """The SNR loss with gains drawn anew per block, over all frames from a cold start."""
    return [
        _row(f"SNR loss (dB), gains per block, {name}", symbols, memory, slice(None))
        for name, memory in (("one sweep", 0), ("tracked", DEFAULT_MEMORY))
        for symbols in SYMBOLS
    ]


def tracking() -> Table:
    """Tracking against one sweep alone, with gains drawn anew per block."""
    last = [
        _row("SNR loss (dB), tracked, last frame", symbols, DEFAULT_MEMORY, slice(-1, None))
        for symbols in SYMBOLS
    ]
    note = f"Each channel lasts {FADING.frames} frames, and the tracker starts knowing nothing."
    return Table("Tracking", ("measure", "symbols", *CONTENDERS), fading_rows() + last, note)


def _row(name: str, symbols: str, memory: int, frames: slice) -> Row:
    receivers = [replace(receiver, memory=memory) for receiver in contenders(SYMBOLS[symbols])]
    return (name, symbols, *(snr_loss_db(FADING, receiver, frames) for receiver in receivers))
