import subprocess
import sys

import numpy as np
import pytest
from gnuradio.issac import Codebook
from gnuradio.issac.dsp.angles.reconstruction import CovarianceReconstructor, SignalReconstructor
from numpy.testing import assert_allclose
from support import noise, through


def random_codebook(*shape):
    return Codebook(np.exp(2j * np.pi * np.random.default_rng(0).random(shape)) / np.sqrt(shape[1]))


CODEBOOKS = [
    Codebook.dft(8, 2),
    Codebook.dft(7, 3),
    Codebook.staggered(8, 4),
    Codebook.dft(6, 2, bits=2),
    Codebook.phaser(),
    random_codebook(9, 6, 1),
    random_codebook(12, 5, 3),
]


@pytest.mark.parametrize("codebook", [*CODEBOOKS, Codebook.staggered(16, 4, bits=1)])
@pytest.mark.parametrize("loading", [1e-3, 0.3])
def test_covariance_reconstruction_is_the_papers_literal_formula(codebook, loading):
    rng, size = np.random.default_rng(1), codebook.elements
    chains = noise(rng, codebook.states, codebook.chains, 20)
    states = chains @ chains.conj().swapaxes(1, 2) / 20
    stacked = np.vstack([np.kron(v, v.conj()).T for v in codebook.weights.astype(complex)])
    measured = np.concatenate([state.ravel("F") for state in states])
    normal = stacked.conj().T @ stacked + loading * np.eye(size**2)
    expected = (np.linalg.inv(normal) @ stacked.conj().T @ measured).reshape(size, size, order="F")
    found = CovarianceReconstructor(codebook, loading)(states[None], np.ones((1, len(states))))
    assert_allclose(found[0], expected, atol=1e-3 * np.abs(expected).max())


def test_covariance_reconstruction_of_256_elements_fits_in_a_gigabyte():
    script = """if True:
        import resource, numpy as np
        resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))
        from gnuradio.issac import Codebook
        from gnuradio.issac.dsp.angles.reconstruction import CovarianceReconstructor
        white = np.tile(np.eye(4), (1, 128, 1, 1))
        rebuilt = CovarianceReconstructor(Codebook.staggered(256, 4))(white, np.ones((1, 128)))
        assert abs(rebuilt[0] - np.eye(256)).max() < 1e-3
    """
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


@pytest.mark.parametrize("codebook", [*CODEBOOKS, Codebook.dft(64, 5, dwell=3, settle=1)])
def test_signal_reconstruction_returns_the_elements_samples(codebook):
    snapshots = noise(np.random.default_rng(2), 5, codebook.elements)
    chains = through(codebook.weights, np.repeat(snapshots, codebook.cycle, 0), codebook.dwell)
    chains[np.arange(len(chains)) % codebook.dwell < codebook.settle] = 99
    assert_allclose(SignalReconstructor(codebook)(chains), snapshots, atol=1e-4)
