"""Which chain points where, and which stays on its path through a sweep."""

import numpy as np
import pytest
from gnuradio.issac import Array, Codebook, Estimator, IssacError
from gnuradio.issac.dsp.angles.searching import SearchEstimator
from gnuradio.issac.dsp.beams.planning import BeamPlanner
from gnuradio.issac.dsp.model.holding import held_beams
from hypothesis import given, settings
from hypothesis import strategies as st
from support import line_steering, noise

ARRAY, CODEBOOK = Array(64), Codebook.staggered(64, 4)
GUESSING = Estimator(ARRAY, CODEBOOK, slots=4, guess=True)


def paths(angles, powers=None):
    powers = np.ones(len(angles)) if powers is None else np.array(powers, float)
    return np.array(angles, float), powers, np.full(len(angles), 0.01)


def shares(weights, angle):
    """Of a path's power, what each chain takes."""
    return np.abs(line_steering(len(weights), angle)[:, 0].conj() @ weights) ** 2 / len(weights)


def after(planner, last, found, codebook=CODEBOOK):
    """The answer to a sweep that held what the last answer asked for."""
    held = held_beams(codebook, last.weights, last.hold)
    return planner.answer(last.number + 1, found, held=held)


def sweep(rng, angles, snrs_db, held=(), own_noise=False):
    """1,600 samples, with chain 0 on `held` if that is given."""
    weights = CODEBOOK.weights.copy()
    if len(held):
        weights[:, :, 0] = held
    gains = 10 ** (np.array(snrs_db) / 20) * np.exp(2j * np.pi * rng.random(len(angles)))
    chains = noise(rng, 32, 50, 1) * (line_steering(64, angles) @ gains @ weights.conj())[:, None]
    chains += noise(rng, 32, 50, 4) if own_noise else noise(rng, 32, 50, 64) @ weights.conj()
    return chains.swapaxes(0, 1).reshape(-1, 4).astype(np.complex64)


def test_a_stronger_path_gets_a_chain_while_the_held_one_stays_put():
    planner = BeamPlanner(ARRAY, CODEBOOK, 8, search=1)
    first = planner.answer(0, paths([-30, 12], [2, 1]))
    second = after(planner, first, paths([41, -30.02, 12], [5, 2, 1]))
    assert first.hold == (0,)
    assert np.array_equal(second.weights[:, 0], first.weights[:, 0])
    assert shares(second.weights, 41)[second.hold] > 0.99
    assert np.array_equal(second.angles_deg.round(), [41, -30, 12])


def test_a_path_that_has_moved_gets_a_second_chain_before_the_first_lets_go():
    planner = BeamPlanner(ARRAY, CODEBOOK, 0, search=1)
    first = planner.answer(0, paths([0]))
    second = after(planner, first, paths([0.6]))
    third = after(planner, second, paths([0.6, 30], [2, 1]))
    assert np.array_equal(second.weights[:, 0], first.weights[:, 0])
    assert (second.hold, third.hold) == ((1,), (1,))
    assert shares(second.weights, 0.6)[1] > 0.999
    assert shares(third.weights, 30)[0] > 0.999


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(st.lists(st.integers(-12, 12), unique=True, max_size=6), min_size=2, max_size=5),
    st.sampled_from([(2, False), (3, False), (4, False), (4, True)]),
    st.integers(1, 3),
)
def test_whatever_comes_the_best_path_has_a_beam_and_a_held_path_keeps_its_own(sweeps, kind, count):
    codebook = Codebook.staggered(24, kind[0], subarrays=kind[1])
    planner = BeamPlanner(Array(24), codebook, 4, search=count)
    last, best = planner.answer(0, paths([])), None
    for places in sweeps:
        angles = np.degrees(np.arcsin(np.array(places) / 13))
        answer = after(planner, last, paths(angles, 0.4 ** np.arange(len(places))), codebook)
        assert np.array_equal(answer.weights, codebook.applied(answer.weights))
        assert bool(places) <= len(answer.hold) <= min(count, len(places), kind[0] - 1)
        if places:
            assert shares(answer.weights, angles[0]).sum() > 0.7
        if places and places[0] == best:
            assert np.array_equal(answer.weights[:, last.hold[0]], last.weights[:, last.hold[0]])
        last, best = answer, places[0] if places else None


def test_there_is_no_search_without_a_link_or_a_second_chain():
    assert not BeamPlanner(ARRAY, CODEBOOK, 8, search=1).answer(0, paths([])).hold
    assert not BeamPlanner(ARRAY, Codebook.dft(64, 1), 8, search=1).answer(0, paths([5])).hold
    with pytest.raises(IssacError, match="use the staggered codebook"):
        BeamPlanner(ARRAY, Codebook.dft(64, 4), 8, search=1)


def test_memory_never_takes_a_chain_from_a_path_that_is_there():
    planner = BeamPlanner(ARRAY, Codebook.staggered(64, 2), 8)
    for number in range(5):
        planner.answer(number, paths([-30, 12], [100, 2]))
    answer = planner.answer(5, paths([12, 41], [2, 1]))
    assert min(shares(answer.weights, angle).max() for angle in (12, 41)) > 0.99


def test_a_spare_chain_waits_where_a_moving_path_is_heading():
    planner = BeamPlanner(ARRAY, CODEBOOK, 8)
    for number in range(6):
        answer = planner.answer(number, paths([0.8 * number]))
    assert np.allclose(answer.angles_deg, [4])
    assert min(shares(answer.weights, 4)[0], shares(answer.weights, 4.8)[1]) > 0.99


def test_evidence_adds_up_to_a_path_that_no_sweep_reports():
    caught = {0: [], 16: []}
    for seed in range(6):
        rng, angle = np.random.default_rng(seed), 17.0 * seed - 40
        found = [GUESSING(sweep(rng, [angle], [-28])) for _ in range(16)]
        assert sum(each.status != ["no_signal"] for each in found) <= 2
        for memory, results in caught.items():
            planner = BeamPlanner(ARRAY, CODEBOOK, memory)
            answers = [planner.answer(0, paths([]), evidence=each.evidence[0]) for each in found]
            assert answers[-1].weights.any(axis=0).all()
            assert not len(answers[-1].angles_deg)
            results += [shares(answer.weights, angle).sum() for answer in answers[-4:]]
    assert np.mean(caught[16]) > 0.7 > 0.4 > np.mean(caught[0])


@pytest.mark.parametrize("array", [Array.circle(16, 1.2), Array.grid(4, 8)], ids=repr)
def test_guesses_on_other_geometries(array):
    codebook = Codebook.staggered(array.elements, 4, rows=array.shape[0] if array.shape else 1)
    wave, rng = array.steering(25, 20 * bool(array.sky))[:, 0], np.random.default_rng(0)
    estimate = Estimator(array, codebook, guess=True, false_alarm=1e-12)
    planner, states = BeamPlanner(array, codebook, 30), np.tile(codebook.weights, (50, 1, 1))
    for _ in range(30):
        elements = noise(rng, len(states), 1) * wave * (0.2 / array.elements) ** 0.5
        elements += noise(rng, *elements.shape)
        evidence = estimate(np.einsum("nmk,nm->nk", states.conj(), elements)).evidence[0]
        answer = planner.answer(0, paths([]), evidence=evidence)
    assert abs(wave.conj() @ answer.weights[:, 0]) ** 2 > 0.7 * array.elements


def found_beside(rng, weak_db, holds, **options):
    """Whether a sweep finds the weak path, and whether it reports one that is not there."""
    angles = rng.uniform(-60, 0) + np.array([0, rng.uniform(10, 60)])
    beam = line_steering(64, angles[0])[:, 0] / 8 if holds else ()
    estimate = SearchEstimator(GUESSING, {0: beam}) if holds else GUESSING
    found = estimate(sweep(rng, angles, [-5, weak_db], beam, **options)).angles_deg[0]
    is_near = np.abs(found[np.isfinite(found), None] - angles) < 1
    return is_near[:, 1].any(), len(is_near) > is_near.any(axis=0).sum()


def test_the_held_chain_shows_paths_five_decibels_weaker():
    rng = np.random.default_rng(0)
    plain = np.mean([found_beside(rng, -21, False)[0] for _ in range(60)])
    searching = np.mean([found_beside(rng, -26, True)[0] for _ in range(60)])
    assert searching > plain > 0.2


@pytest.mark.parametrize("own_noise", [False, True], ids=["shared noise", "noise of each chain"])
def test_a_search_keeps_the_false_alarm_rate(own_noise):
    rng = np.random.default_rng(1)
    assert sum(found_beside(rng, -200, True, own_noise=own_noise)[1] for _ in range(100)) <= 3


@pytest.mark.parametrize("method", ["ml", "music"])
def test_a_held_chain_of_another_gain_or_method_is_left_out_of_the_fit(method):
    beam = line_steering(64, -20)[:, 0] / 8
    samples = sweep(np.random.default_rng(2), [-20, 33], [0, -5], beam) * [2j, 1, 1, 1]
    found = SearchEstimator(Estimator(ARRAY, CODEBOOK, method=method), {0: beam})(samples)
    assert np.allclose(found.angles_deg[np.isfinite(found.angles_deg)], [-20, 33], atol=0.4)
