"""The signal's covariance at the elements from one sweep, in the form F·Fᴴ.

The columns of F are its modes. They come from the regression of the probes on the held chains, and
from what each state's covariance shows beyond that.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..channel.cross_spectra import power
from ..frontend.noise import noise_edge, noise_floor
from ..model.codebook import whiteners
from ..model.holding import Held
from .design import principal_modes
from .probes import ProbeBeams, ProbeRegression, by_state

_LAGS = np.arange(-24, 25)  # further echoes still show in the states' covariances
_LEVEL_SAMPLES = 32  # over which the held chains' power shows whether the signal is on
_OFF = 0.25  # of its usual power
# The held chains' power over the noise's. Under it, the regression would mostly find the noise
# that a held beam shares with the probes that overlap it.
_LEAST_LEVEL = 1.5
_TYING_ROUNDS, _POWER_ROUNDS = 20, 6
_WILD = 1e6  # times the median size of a sample


@dataclass(frozen=True)
class SweepModes:
    """modes: (elements, columns) F, in units of the noise's amplitude. No columns with no signal.
    unshrunk: the regression's part of F with no shrinkage, which favours no beam.
    error: the variance of one beam's coefficient in that.
    """

    modes: np.ndarray
    unshrunk: np.ndarray
    error: float


def normalised(samples: np.ndarray) -> np.ndarray | None:
    """(time, chains) samples of about unit size, with no mean and no wild values. None if they are
    too few or mostly 0."""
    if len(samples) <= _LEVEL_SAMPLES:
        return None
    samples = np.nan_to_num(samples, posinf=0, neginf=0)
    scale = np.median(np.abs(samples[:: 1 + len(samples) // 256]))
    if not scale:
        return None
    samples = samples / scale
    samples[np.abs(samples) > _WILD] = 0
    return np.asarray(samples - samples.mean(axis=0))


def sweep_modes(
    probes: ProbeBeams, samples: np.ndarray, states: np.ndarray, held: Held
) -> SweepModes:
    """From (time, chains) samples of equal chains, and the state of each or -1."""
    book = probes.codebook
    chains = [chain for chain in range(book.chains) if chain not in held]
    regressed = unshrunk = np.zeros((book.elements, 0), complex)
    references, count = samples[:, list(held)], len(samples)
    if references.any():
        levels = uniform_filter1d(power(references).sum(axis=1), _LEVEL_SAMPLES)
        is_on = levels > _OFF * (levels @ levels) / levels.sum()
        regression = ProbeRegression(probes, _LAGS, len(held))
        regression.add(samples, np.where(is_on, states, -1), references, chains)
        found, count = regression.solve(np.ones(book.chains)), int(is_on.sum())
        if found and levels[is_on].mean() > _LEAST_LEVEL * len(held) * found.noise:
            sizes, axes = np.linalg.eigh(found.gram)
            root = axes.conj() * np.sqrt(np.maximum(sizes, 0))
            regressed, unshrunk = found.taps.T @ root, found.unshrunk.T @ root / found.noise**0.5
            probed = (book.weights.conj().swapaxes(1, 2) @ found.taps.T)[states]
            samples = samples - np.einsum("tkl,tl->tk", probed, regression.lagged(references))
    beyond, noise = _from_covariances(probes, samples, states, chains)
    modes = np.hstack([regressed, beyond]) / np.sqrt(noise)
    return SweepModes(modes, unshrunk, len(probes.beams) / (count * len(chains)))


def strongest_probe(
    probes: ProbeBeams, samples: np.ndarray, states: np.ndarray, held: Held
) -> tuple[np.ndarray, float]:
    """The probing beam with the most power, and that power over the best held chain's."""
    grouped, counts = by_state(states, probes.codebook.states, samples)
    powers = power(grouped).sum(axis=1) / np.maximum(counts, 1)[:, None]
    own = powers[counts > 0][:, list(held)].mean(axis=0).max() if counts.any() else 0.0
    powers[:, list(held)] = 0
    return probes.beams[probes.numbers.flat[powers.argmax()]], float(powers.max() / (own + 1e-30))


def _from_covariances(
    probes: ProbeBeams, samples: np.ndarray, states: np.ndarray, chains: list[int]
) -> tuple[np.ndarray, float]:
    """Modes that explain what stands out in each state's covariance of these chains; and the
    noise's power."""
    book = probes.codebook
    grouped, counts = by_state(states, book.states, samples[:, chains])
    is_used, nothing = counts > 1, np.zeros((book.elements, 0))
    if not is_used.any():
        return nothing, 1.0
    grouped, counts, weights = grouped[is_used], counts[is_used], book.weights[is_used][..., chains]
    white = whiteners(weights, 1e-3)
    covariances = grouped.swapaxes(1, 2) @ grouped.conj() / counts[:, None, None]
    sizes, axes = np.linalg.eigh(white @ covariances @ white)
    noise = noise_floor(sizes, counts) + 1e-30
    is_signal = sizes > noise * noise_edge(sizes.shape[1], counts, margin=4)[:, None]
    if not is_signal.any():
        return nothing, float(noise)
    roots = axes * np.sqrt((sizes - noise).clip(0) * is_signal)[:, None]
    return _tied(weights @ white, roots), float(noise)


def _tied(beams: np.ndarray, roots: np.ndarray) -> np.ndarray:
    """(elements, modes) F with Vᴴ·F·Fᴴ·V near to A·Aᴴ in each state, by alternating projections.

    A state shows its A only up to a rotation. Each round rotates it to the nearest of Vᴴ·F
    (orthogonal Procrustes), so beams that two states share tie their phases together.

    beams: V, (states, elements, chains), orthonormal in each state.
    roots: A, (states, chains, chains).
    """
    every = np.hstack(list(beams))
    coverage = _largest_gain(every)  # how often the best-probed direction is measured
    columns = np.hstack(list(beams @ roots)) / np.sqrt(coverage)
    modes = principal_modes(columns[:, columns.any(axis=0)], 2 * roots.shape[1])
    for _ in range(_TYING_ROUNDS):
        seen = (every.conj().T @ modes).reshape(*roots.shape[:2], -1)
        left, _, right = np.linalg.svd(roots.conj().swapaxes(1, 2) @ seen, full_matrices=False)
        modes = modes + every @ (roots @ left @ right - seen).reshape(-1, modes.shape[1]) / coverage
    return modes


def _largest_gain(beams: np.ndarray) -> float:
    """The largest eigenvalue of V·Vᴴ by power iteration, since an SVD's cost would be cubic."""
    vector = beams @ np.exp(1j * np.arange(beams.shape[1]) ** 2.0)
    for _ in range(_POWER_ROUNDS):
        vector = beams @ (vector.conj() @ beams).conj() / np.linalg.norm(vector)
    return float(np.linalg.norm(vector))
