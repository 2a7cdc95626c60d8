"""The synchroniser's results in the terms of the chains and the paths, and a receiver's counts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .narrowband import BlockResults
from .projection import Projection
from .synchroniser import Run
from .window import matched_filter, pilot_level

_SAMPLE_TOLERANCE = 1  # by which a block's stated place may be off, to spare a tag


@dataclass(frozen=True)
class Synchronised:
    """Blocks that began at `clock`, each `stride` samples after the last.

    symbols: (blocks, data), on the pilots' scale.
    fingers: (paths, chains), the first block's weights at each path's delay.
    """

    clock: int
    stride: int
    results: BlockResults
    symbols: np.ndarray
    fingers: np.ndarray
    run: Run
    blocks: slice

    def chains(self) -> np.ndarray:
        """(blocks, data, chains), of which `results.weights` make the symbols: the first path's
        samples, plus what the other taps add and carrier recovery takes away."""
        window, lock = self.run.window, self.run.demodulated.lock
        starts, length = (
            window.starts(lock, self.blocks.stop)[self.blocks],
            window.frame.block_symbols,
        )
        read = matched_filter(window.frame).read(
            window.chains, starts, lock.step, length, frequency=lock.carrier / lock.step
        )[:, len(window.pilots) :]
        weights = self.results.weights[:, None]
        missing = self.symbols - (read * weights.conj()).sum(axis=2)
        read += missing[..., None] * weights / (np.abs(weights) ** 2).sum(axis=2, keepdims=True)
        return np.where(self.symbols[..., None] == 0, 0, read)


def synchronised(run: Run, projection: Projection) -> Iterator[Synchronised]:
    """A run, divided wherever its blocks stop being a whole number of samples apart."""
    window, result = run.window, run.demodulated
    lock, count, level = result.lock, len(window.pilots), pilot_level(window.frame.pilots)
    turns, total = result.recovered.turns[:, None, None], len(result.error)
    weights = level * turns * result.equaliser.weights(lock.delays) @ window.reduction.conj()
    to_paths = projection.to_gains @ projection.whitener @ np.linalg.pinv(window.reduction)
    paths = turns * result.gains @ to_paths.T / level
    # Each direction is clearest at its own delay. Without beams there are only chains.
    clearest = np.abs(paths).sum(axis=0).argmax(axis=0) * projection.is_steered
    paths = paths[:, clearest, np.arange(paths.shape[2])]

    starts, stride = window.starts(lock, total), round(window.frame.block_symbols * lock.step)
    symbols = result.recovered.symbols[:, count:] * np.float32(level)
    blocks, places = np.divmod(
        np.round((window.invalid - lock.start) / lock.step), count + symbols.shape[1]
    )
    is_inside = (blocks >= 0) & (blocks < total)
    invalid = np.bincount(blocks[is_inside].astype(int), minlength=total)
    is_data = is_inside & (places >= count)
    symbols[blocks[is_data].astype(int), places[is_data].astype(int) - count] = 0

    first, stop, _ = run.blocks.indices(total)
    while first < stop:
        start = round(starts[first])
        strays = np.abs(starts[first:stop] - start - stride * np.arange(stop - first))
        these = slice(first, first + int(np.append(strays > _SAMPLE_TOLERANCE, True).argmax()))
        snr = 1 / np.maximum(result.error[these], 1e-12)
        # The pilots have passed a stricter test than their match.
        results = BlockResults(
            paths[these], weights[these, 0], snr, np.ones(len(snr)), invalid[these]
        )
        clock = run.clock + max(start, 0)
        yield Synchronised(clock, stride, results, symbols[these], weights[first], run, these)
        first = these.stop


@dataclass
class Tally:
    """A receiver's counts so far."""

    blocks: int = 0
    unusable_blocks: int = 0
    invalid_samples: int = 0
    pilot_match: float = 0.0  # summed over the usable blocks
    missed_windows: int = 0  # in which the synchroniser had no lock
    warnings: int = 0  # of that, to the user

    def add(self, results: BlockResults) -> None:
        usable = int(results.is_usable.sum())
        self.blocks += usable
        self.unusable_blocks += len(results.snr) - usable
        self.invalid_samples += int(results.invalid.sum())
        self.pilot_match += float(results.pilot_match.sum())
