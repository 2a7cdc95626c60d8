"""Each coherence block's multipath channel, from its pilots and what is known of its data."""

from dataclasses import dataclass, replace

import numpy as np

from ..frontend.dc import power
from ..frontend.noise import noise_edge
from ..model.frame import MAX_DELAY
from .multipath import BlockSamples, Multipath, PathFit

_MOST_TERMS, _SYMBOLS_A_TERM = 10, 24  # of the polynomial that a channel follows within a block
_MODULUS_ROUNDS = 8


@dataclass(frozen=True)
class Estimate:
    """paths: the channel.
    optimism: the factor by which the error on other symbols exceeds that on the pilots, since
        gains and nulls fit the samples that they were learnt from best.
    delay_step, promise: as from `PathFit.delay_step`.
    """

    paths: Multipath
    optimism: float = 1.0
    delay_step: np.ndarray | float = 0.0
    promise: float = 0.0


def from_pilots(read: np.ndarray, pilots: np.ndarray, delays: np.ndarray) -> Estimate:
    """Each block's clearest path alone, with the other paths' unknown symbols as noise.

    read: (blocks, pilots, delays × inputs), the matched filter's output at each delay.
    """
    count, sent = len(pilots), np.tile(pilots, (len(read), 1))
    parts = np.split(read, len(delays), axis=2)
    fits = [PathFit(BlockSamples(part), sent, np.zeros(1), 0, count) for part in parts]
    snrs = np.array([fit.paths.snrs()[:, 0] for fit in fits])
    best = snrs.argmax(axis=0)
    shrinkage = _shrinkage(snrs, parts[0].shape[2], count) * (np.arange(len(fits))[:, None] == best)
    gains = np.concatenate([fit.paths.gains for fit in fits], axis=2)
    noise = np.concatenate([fit.paths.noise for fit in fits])[best if len(fits) > 1 else [0]]
    paths = Multipath(delays, gains * shrinkage.T[:, None, :, None], noise)
    return Estimate(paths, _optimism(fits[0], count, 1))


def from_symbols(
    samples: BlockSamples,
    delays: np.ndarray,
    sent: np.ndarray,
    known: int,
    pilots: int,
    is_decided: np.ndarray | None,
) -> Estimate:
    """All paths, from `sent`: the pilots, and around them decisions or else linear estimates.

    known: the symbols of each block that `sent` holds.
    is_decided: for each block; or None to learn from the pilots' samples alone.
    """
    early, late = int(np.floor(delays.min())), int(np.ceil(delays.max()))
    decided = np.flatnonzero([] if is_decided is None else is_decided)
    if decided.size:
        # In a long block, leave out the ends, where the paths bring other blocks' symbols.
        inset = 2 * (len(delays) > 1)
        is_long = known > 4 * (late - early + inset)
        rows = (late + inset, known + early - inset) if is_long else (0, known)
        terms = min(known // _SYMBOLS_A_TERM, _MOST_TERMS) if known == samples.length else 1
        whole = PathFit(samples, sent, delays, *rows, max(terms, 1), decided)
        if len(decided) == len(sent):
            return Estimate(whole.paths, 1.0, *whole.delay_step())

    fit = PathFit(samples, sent, delays, early, pilots + late)
    root, shape = np.linalg.cholesky(fit.paths.noise[0]).T, fit.paths.gains.shape
    white = (fit.paths.gains @ np.linalg.inv(root)).reshape(len(sent), -1)
    size, optimism = np.full(len(sent), white.shape[1]), _optimism(fit, pilots, len(delays))
    if len(delays) > 1:
        white, size[:] = _reduced_rank(white, pilots)
        optimism = _optimism(fit, pilots, min(size[0], len(delays)))
    elif is_decided is not None:
        blind = whole if decided.size else PathFit(samples, sent, delays, 0, known)
        direction = blind.paths.gains[:, 0, 0] @ np.linalg.inv(root)
        white, size = _along(direction, white, pilots / optimism)
    gains = (white * _shrinkage(power(white), size, pilots)[:, None]).reshape(shape) @ root
    if not decided.size:
        return Estimate(replace(fit.paths, gains=gains), optimism, *fit.delay_step())
    gains = np.pad(gains, ((0, 0), (0, whole.paths.gains.shape[1] - 1), (0, 0), (0, 0)))
    gains[decided] = whole.paths.gains[decided]
    return Estimate(replace(whole.paths, gains=gains), 1 + 2 / pilots, *whole.delay_step())


def by_constant_modulus(samples: BlockSamples, pilots: np.ndarray, first: Estimate) -> Estimate:
    """One path by the least-squares constant modulus algorithm, from a `first` estimate of it.

    Pilots that repeat cannot tell a path from a later one. The data's modulus can.
    """
    paths, count = first.paths, len(pilots)
    for _ in range(_MODULUS_ROUNDS):
        weights = paths.gains[:, 0, 0] @ np.linalg.inv(paths.noise[0]).T
        stream = (samples.values @ weights.conj()[..., None])[..., 0]
        turn = np.exp(-1j * np.angle(stream[:, :count] @ pilots.conj()))
        sent = np.exp(1j * np.angle(stream * turn[:, None])).astype(np.complex64)
        sent[:, :count] = pilots
        paths = PathFit(samples, sent, np.zeros(1), 0, samples.length).paths
    return replace(first, paths=paths)


def is_repetitive(symbols: np.ndarray) -> bool:
    """Whether they resemble themselves at a path's delay, as pilots that alternate do."""
    symbols = symbols[:256]
    lags = np.abs(np.correlate(symbols, symbols, "full")[len(symbols) - 1 :])
    return bool(lags[1 : MAX_DELAY + 1].max() > 0.6 * lags[0])


def _reduced_rank(gains: np.ndarray, pilots: int) -> tuple[np.ndarray, int]:
    """Whitened (blocks, values) estimates, in the few dimensions that all blocks share, and their
    number. A path keeps its direction from block to block, even as it fades."""
    left, sizes, right = np.linalg.svd(gains, full_matrices=False)
    edge = noise_edge(gains.shape[1], len(gains)) * len(gains) / pilots
    rank = max(1, np.count_nonzero(sizes**2 > edge))
    return left[:, :rank] * sizes[:rank] @ right[:rank], rank


def _along(
    direction: np.ndarray, gains: np.ndarray, pilots: float
) -> tuple[np.ndarray, np.ndarray]:
    """The pilots' whitened (blocks, dimensions) estimates along a direction that all the data gave,
    and the dimensions left. One that the pilots contradict is an interferer's, and unused."""
    size = gains.shape[1]
    along = (
        direction * ((direction.conj() * gains).sum(axis=1) / (power(direction) + 1e-30))[:, None]
    )
    lost = pilots * power(gains - along)
    agrees = lost < np.minimum(size + 5 * np.sqrt(size) + 5, pilots * power(gains) / 2 + size)
    return np.where(agrees[:, None], along, gains), np.where(agrees, 1, size)


def _shrinkage(snrs: np.ndarray, size: np.ndarray | int, pilots: int) -> np.ndarray:
    """An estimate's own noise adds to its power, which would make the symbols too small."""
    return np.maximum(1 - (size - 1) / (pilots * snrs + 1e-20), 0.25)


def _optimism(fit: PathFit, pilots: int, paths: int) -> float:
    gains = min(paths, pilots / 2)
    of_gains = (1 + gains / pilots) * (pilots - 1) / (pilots - gains)
    return of_gains * (fit.freedom / max(fit.freedom - fit.nulls, 1)) ** 2
