import numpy as np
import pytest
from gnuradio.issac import Array, Codebook, Estimator, Frame, IssacError, zadoff_chu
from gnuradio.issac.dsp.beams.steering import steer
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from support import line_steering


def test_phases_computed_by_hand():
    assert_allclose(Array(4).steering(30)[:, 0], [1, 1j, -1, -1j], atol=1e-12)
    # Azimuth is clockwise, so a source at +90° is on -Y, and reaches an element there early.
    square = Array.at([(0, 0), (0.25, 0), (0, -0.25), (0, 0.25)])
    assert_allclose(square.steering([0, 90]).T, [[1, 1j, 1, 1], [1, 1, 1j, -1j]], atol=1e-12)


@pytest.mark.parametrize(
    ("array", "sector"),
    [
        (Array(4, 0.3), (-90, 90)),
        (Array(4, 1.0), (-30, 30)),
        (Array.at([(0, 0), (0, 1), (0, 3)]), (-30, 30)),
        (Array.at([(0, 0), (0.5, 0)]), (0, 180)),
        (Array.circle(5, 0.4), (-180, 180)),
    ],
)
def test_unambiguous_sector(array, sector):
    assert_allclose(array.sector_deg, sector, atol=1e-6)


@given(st.integers(2, 40), st.integers(1, 40))
def test_codebooks_have_unit_modulus_and_span_the_elements(elements, chains):
    for build in (Codebook.dft, Codebook.staggered):
        weights = build(elements, min(chains, elements)).weights
        assert_allclose(np.abs(weights), elements**-0.5, rtol=1e-6)
        assert np.linalg.matrix_rank(np.hstack(weights), tol=1e-3) == elements


def test_staggered_is_the_papers_dft_and_then_regrouped_by_half_a_state():
    dft = np.exp(2j * np.pi * np.outer(range(8), range(8)) / 8) / np.sqrt(8)
    assert_allclose(np.hstack(Codebook.dft(8, 4).weights), dft, atol=1e-6)
    assert_allclose(np.hstack(Codebook.staggered(8, 4).weights[2:]), np.roll(dft, -2, 1), atol=1e-6)


def test_phaser_has_two_adjacent_subarrays_and_its_steps():
    codebook = Codebook.phaser()
    beams = steer(Array(8), codebook, np.array([17.0]))
    for weights in (*codebook.weights, beams):
        assert (weights != 0).tolist() == [[True, False]] * 4 + [[False, True]] * 4
        steps = np.degrees(np.angle(weights)) / 2.8125
        assert_allclose(steps, steps.round(), atol=1e-4)


def test_chains_without_a_path_are_off():
    beams = steer(Array(16), Codebook.dft(16, 4), np.array([10.0, -40.0]))
    assert_allclose(beams[:, :2], line_steering(16, [10, -40]) / 4, atol=1e-6)
    assert not beams[:, 2:].any()


@pytest.mark.parametrize("length", [4, 13, 32])
def test_zadoff_chu_has_no_cyclic_sidelobes(length):
    assert_allclose(np.abs(np.fft.fft(zadoff_chu(length))) ** 2, length, rtol=1e-5)


@pytest.mark.parametrize(
    "weights",
    [
        np.ones((1, 8, 1)),
        np.ones((4, 8, 1)),
        np.random.default_rng(0).choice([-1, 1], (16, 8, 1)),  # real weights mirror left and right
        Codebook.phaser().weights[:1],  # the subarrays' grating lobes
    ],
)
def test_codebook_that_cannot_identify_angles_is_refused(weights):
    with pytest.raises(IssacError, match="cannot identify"):
        Estimator(Array(8), Codebook(weights))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Array(1), "number of elements"),
        (lambda: Array(1025), "1,024"),
        (lambda: Array(4, 0), "spacing"),
        (lambda: Array(4, float("nan")), "spacing"),
        (lambda: Array.at([(0, 0, 0), (0, 0, 1)]), "horizontally"),
        (lambda: Array(4).calibrated([1, 1, 1]), "3 elements"),
        (lambda: Codebook.dft(4, 5), "RF chains"),
        (lambda: Codebook.dft(4, 2, dwell=2, settle=2), "dwell longer"),
        (lambda: Codebook(np.ones((4, 4))), "shape"),
        (lambda: Frame(sweep=-1), "sweep"),
        (lambda: Frame(pilots=[0, 0]), "all zero"),
        (lambda: Frame(held=True, acquire=True), "changing symbols"),
        (lambda: Estimator(Array(4), paths=4), "from 1 to 3"),
        (lambda: Estimator(Array(4), method="magic"), "one of"),
        (lambda: Estimator(Array(4), Codebook.dft(8, 2)), "8 elements"),
        (lambda: Estimator(Array.circle(6, 0.5), method="esprit"), "uniform line"),
        (lambda: Estimator(Array.circle(6, 0.5), method="root-music"), "uniform line"),
        (lambda: Estimator(Array(8), smoothed=True), "smoothed"),
        (
            lambda: Estimator(Array(8), Codebook(Codebook.dft(8, 2).weights[:3]), held=True),
            "span 6",
        ),
    ],
)
def test_impossible_parameters_are_refused_with_the_cause(build, cause):
    with pytest.raises(IssacError, match=cause):
        build()
