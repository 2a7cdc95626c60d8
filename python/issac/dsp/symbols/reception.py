"""What a receiver has of consecutive blocks, by the paper's route or by the synchroniser's."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .gains import Gains, Projection
from .synchroniser import Run
from .window import pilot_level

_SAMPLE_TOLERANCE = 1  # by which a block's stated place may be off, to spare a tag


@dataclass(frozen=True)
class Synchronised:
    """Blocks that began at `clock`, each `stride` samples after the last.

    symbols: (blocks, data), on the pilots' scale.
    fingers: (fingers, chains), the first block's weights at each delay.
    """

    clock: int
    stride: int
    gains: Gains
    symbols: np.ndarray
    fingers: np.ndarray
    run: Run
    blocks: np.ndarray

    def chains(self) -> np.ndarray:
        """(blocks, data, chains), of which `gains.combiner` makes the symbols: the first finger's
        samples, with what the others add and the carrier takes away."""
        window, lock = self.run.window, self.run.demodulated.lock
        starts, length = window.starts(lock, self.blocks), window.frame.block_symbols
        read = window.pulse.read(
            window.chains, starts, lock.step, length, frequency=lock.carrier / lock.step
        )[:, len(window.pilots) :]
        weights = self.gains.combiner[:, None]
        missing = self.symbols - (read * weights.conj()).sum(axis=2)
        read += missing[..., None] * weights / (np.abs(weights) ** 2).sum(axis=2, keepdims=True)
        return np.where(self.symbols[..., None] == 0, 0, read)


def synchronised(run: Run, projection: Projection) -> Iterator[Synchronised]:
    """A run in the chains' terms, divided wherever its blocks leave a whole number of samples."""
    window, result = run.window, run.demodulated
    lock, count, level = result.lock, len(window.pilots), pilot_level(window.frame)
    shape = (len(result.error), len(lock.delays), window.dimensions)
    weights = level * result.weights.reshape(shape) @ window.reduction.conj()
    to_paths = projection.to_gains @ projection.whitener @ np.linalg.pinv(window.reduction)
    paths = result.channels.reshape(shape) @ to_paths.T / level
    # Each path is clearest at its own finger. Without beams there are no paths, only chains.
    clearest = np.abs(paths).sum(axis=0).argmax(axis=0) * projection.is_steered
    paths = paths[:, clearest, np.arange(paths.shape[2])]

    starts, stride = window.starts(lock, shape[0]), round(window.frame.block_symbols * lock.step)
    symbols = result.symbols[:, count:] * np.float32(level)
    blocks, places = np.divmod(
        np.round((window.invalid - lock.start) / lock.step), count + symbols.shape[1]
    )
    is_inside = (blocks >= 0) & (blocks < shape[0])
    invalid = np.bincount(blocks[is_inside].astype(int), minlength=shape[0])
    is_data = is_inside & (places >= count)
    symbols[blocks[is_data].astype(int), places[is_data].astype(int) - count] = 0

    first, stop, _ = run.blocks.indices(shape[0])
    while first < stop:
        start = round(starts[first])
        strays = np.abs(starts[first:stop] - start - stride * np.arange(stop - first))
        these = first + np.arange(np.append(strays > _SAMPLE_TOLERANCE, True).argmax())
        snr = 1 / np.maximum(result.error[these], 1e-12)
        # The pilots have passed a stricter test than their match.
        gains = Gains(paths[these], weights[these, 0], snr, np.ones(len(these)), invalid[these])
        clock = run.clock + max(start, 0)
        yield Synchronised(clock, stride, gains, symbols[these], weights[first], run, these)
        first += len(these)
