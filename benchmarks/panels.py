"""What the second angle costs."""

from functools import partial

import numpy as np
from gnuradio.issac import Array, Codebook, Estimator
from gnuradio.issac.sim.randomness import gaussian

from .common import race
from .figures import show

_SWEEPS = 400  # one or two in a hundred get a second look, which takes far longer


def _fit_all(estimator: Estimator, sweeps: list[np.ndarray]) -> None:
    for sweep in sweeps:
        estimator(sweep)


def _job(array: Array, paths: int | str) -> partial[None]:
    """Sweeps of 1,600 samples through 4 chains, each over 3 new paths at -10 dB."""
    rng, rows = np.random.default_rng(0), array.shape[0] if array.shape else 1
    codebook, sweeps = Codebook.staggered(64, 4, rows=rows), []
    for _ in range(_SWEEPS):
        azimuths, elevations = rng.uniform(-50, 50, 3), rng.uniform(-35, 35, 3) * (rows > 1)
        gains = 0.1**0.5 * np.exp(2j * np.pi * rng.random(3))
        beams = array.steering(azimuths, elevations) @ gains @ codebook.weights.conj()
        samples = np.tile(beams, (50, 1)) * gaussian(rng, 1600, 1) + gaussian(rng, 1600, 4)
        sweeps.append(samples.astype(np.complex64))
    return partial(_fit_all, Estimator(array, codebook, paths=paths), sweeps)


def against_a_line() -> None:
    for paths in (3, "auto"):
        panel, line = race(_job(Array.grid(8, 8), paths), _job(Array(64), paths), rounds=3)
        work = f"ml on an 8 × 8 panel, paths={paths}"
        show(work, panel / _SWEEPS, "line of 64", line / _SWEEPS, 1 / 4)
