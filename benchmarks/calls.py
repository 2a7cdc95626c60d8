"""Function calls against doa-py and OpenBLAS."""

from functools import partial

import numpy as np
from gnuradio.issac import Array, Codebook, Estimator, _kernels
from gnuradio.issac.dsp.frontend.covariance import frame_moments
from gnuradio.issac.sim.randomness import gaussian
from scipy.linalg.blas import cherk

from .common import SNAPSHOTS, check_angles, race, two_sources
from .figures import note, show


def default_sweeps(elements: int, count: int, codebook: Codebook | None = None) -> list[np.ndarray]:
    """Sweeps of 100 passes through 4 chains, staggered by default, over 4 new paths at -10 dB."""
    rng, codebook = np.random.default_rng(0), codebook or Codebook.staggered(elements, 4)
    sweeps, length = [], 25 * elements
    for _ in range(count):
        channel = Array(elements).steering(rng.uniform(-60, 60, 4)) @ gaussian(rng, 4) * 0.1**0.5
        beams = (channel @ codebook.weights.conj())[np.arange(length) % codebook.states]
        sweeps.append(
            (beams * gaussian(rng, length, 1) + gaussian(rng, length, 4)).astype(np.complex64)
        )
    return sweeps


def against_doa_py() -> None:
    try:
        from doa_py.algorithm import music
        from doa_py.arrays import UniformLinearArray
    except ImportError:
        note("doa-py is not installed (pip install doa-py): its rows are left out")
        return
    grid = np.linspace(-90, 90, 1801)
    for elements, target in ((4, 10), (64, 20)):
        samples = two_sources(elements)
        ours = partial(Estimator(Array(elements), method="music", paths=2), samples)
        theirs = partial(music, samples.T.copy(), 2, UniformLinearArray(elements, 0.5), 3e8, grid)
        check_angles(ours().angles_deg, "issac")
        times = race(ours, theirs)
        show(f"MUSIC as a call, {elements} elements", times[0], "doa-py", times[1], target)

    sweeps = default_sweeps(64, 50)
    for paths in (4, "auto"):
        fit = Estimator(Array(64), Codebook.staggered(64, 4), paths=paths)
        times = race(lambda fit=fit: [fit(sweep) for sweep in sweeps], theirs)
        show(
            f"ml on a staggered sweep, paths={paths}", times[0] / len(sweeps), "doa-py", times[1], 4
        )


def against_cherk() -> None:
    """The sums do cherk's work, and give Σ x·xᵀ too. A frame is also checked once for flaws."""
    for elements, target in ((4, 2.5), (16, 1), (64, 1)):
        samples = two_sources(elements)
        moments, codebook = _kernels.Moments(1, elements, 1, 0, True), Codebook.digital(elements)
        sums, checked, theirs = race(
            partial(moments.add, samples, 0),
            partial(frame_moments, samples, codebook, SNAPSHOTS),
            partial(cherk, 1 / SNAPSHOTS, samples.T),
        )
        show(f"Covariance kernel, {elements} channels", sums, "cherk", theirs, target)
        note(f"  a whole frame of {elements}, with its checks: ratio {{}}", theirs / checked)
