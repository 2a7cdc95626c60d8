"""Learnt beams in a loop with a NumPy front end, against beams optimised for the true channel."""

import numpy as np
import pytest
from gnuradio.issac import Codebook
from learnt_beams import ARRAY, SWEEP, best_share_db, planned, response_of, share_db
from support import line_steering, noise


@pytest.mark.parametrize(("snr_db", "most_db"), [(20, 0.7), (10, 1.5)])
@pytest.mark.parametrize("name", ["cdl-a", "cdl-b", "cdl-c", "cdl-d", "squint", "near", "kuleuven"])
def test_six_sweeps_come_near_the_best_phase_only_beams(name, snr_db, most_db):
    response = response_of(name, 5)
    answers = planned([10 ** (snr_db / 20) * response])
    assert share_db(answers[-1].weights, response) > best_share_db(response) - most_db
    assert all(answer.hold for answer in answers[1:])


def test_learnt_beams_replace_steered_ones_on_clusters():
    response = response_of("cdl-c", 0)
    steered, both = (
        share_db(planned([10 * response], sweeps=4, array=ARRAY, learns=on)[-1].weights, response)
        for on in (False, True)
    )
    assert both > max(best_share_db(response) - 0.7, steered + 0.5)


@pytest.mark.parametrize("snr_db", [0, 4, 20])
def test_learning_costs_nothing_on_plane_waves(snr_db):
    for seed in (1, 2, 3):
        response = 10 ** (snr_db / 20) * response_of("planes", seed)
        steered, both = (
            [share_db(a.weights, response) for a in planned([response], seed, 4, ARRAY, learns=on)]
            for on in (False, True)
        )
        assert np.mean(both) > np.mean(steered) - 0.02


def test_learning_does_not_lag_behind_moving_paths():
    def responses(number):
        return [np.tile(line_steering(64, np.add([-25, 18], number / 2)) @ [1, 0.7j], (SWEEP, 1))]

    steered, both = (planned(responses, 0, 8, ARRAY, learns=on)[-1].weights for on in (False, True))
    assert share_db(both, responses(7.5)[0]) > share_db(steered, responses(7.5)[0]) - 0.02


@pytest.mark.parametrize("seed", range(4))
def test_unequal_chains_are_measured_with_no_geometry(seed):
    rng, response = np.random.default_rng(seed), response_of(["cdl-b", "near"][seed % 2], seed)
    gains = np.exp(0.2 * rng.standard_normal(4) + 2j * np.pi * rng.random(4))
    last = planned([10 * response], seed, gains=gains)[-1]
    errors = np.array(last.chain_gains) / gains
    assert np.abs(errors / errors[0] - 1).max() < 0.15
    assert share_db(last.weights, response) > best_share_db(response) - 0.7


@pytest.mark.parametrize("name", ["cdl-b", "near"])
def test_equal_chains_are_given_no_gains(name):
    assert not any(a.chain_gains for a in planned([10 * response_of(name, 0)], sweeps=10))


@pytest.mark.parametrize(
    ("options", "least_db"),
    [({"bits": 2}, -1.2), ({"subarrays": True}, -0.2), ({"dwell": 50, "settle": 4}, -0.2)],
)
def test_a_random_wavefront_is_learnt_on_any_front_end(options, least_db):
    # One beam with 2 bits keeps sinc²(1/4) of the power, which is -0.9 dB.
    wavefront = np.tile(np.exp(1j * np.angle(noise(np.random.default_rng(0), 64))), (SWEEP, 1))
    codebook = Codebook.staggered(64, 4, **options)
    weights = planned([1.25 * wavefront], codebook=codebook)[-1].weights
    assert np.allclose(codebook.applied(weights), weights)
    assert share_db(weights, wavefront) > least_db


def test_stored_beams_are_the_strongest_of_the_table():
    codebook, response = Codebook.staggered(64, 4, stored=True), response_of("cdl-b", 0)
    powers = np.sort((np.abs(np.fft.fft(response)) ** 2).mean(axis=0)) / 64
    weights = planned([10 * response], codebook=codebook)[-1].weights
    assert share_db(weights, response) > 10 * np.log10(powers[-4:].sum()) - 0.1


def test_a_weak_transmitter_gets_beams_beside_a_strong_one():
    strong, weak = response_of("cdl-c", 0), response_of("cdl-c", 1)
    last = planned([10 * strong, 3 * weak], streams=2, search=2)[-1]
    assert share_db(last.weights, strong) > -0.7
    assert share_db(last.weights, weak) > -3


def test_silent_sweeps_change_no_beam():
    response = response_of("cdl-b", 0)
    answers = planned(lambda number: [10 * response * (number % 12 == 0)], sweeps=25)
    assert all(np.array_equal(each.weights, answers[12].weights) for each in answers[13:24])
    assert share_db(answers[24].weights, response) > best_share_db(response) - 0.7


def test_a_new_channel_is_learnt_within_three_sweeps():
    old, new = response_of("cdl-b", 0), response_of("cdl-c", 1)
    last = planned(lambda number: [10 * (old if number < 6 else new)], sweeps=9)[-1]
    assert share_db(last.weights, new) > best_share_db(new) - 0.7


def test_a_users_function_gets_the_learnt_channel():
    def strongest_mode(channel, codebook):
        return np.exp(1j * np.angle(channel.response[0, :, : codebook.chains])) / 8

    response = response_of("near", 0)
    last = planned([10 * response], sweeps=3, beams=strongest_mode)[-1]
    assert share_db(last.weights[:, :1], response) > -0.2
    assert last.hold == (0,)


@pytest.mark.parametrize(("name", "most_db"), [("cdl-c", 0.5), ("near", 0.2)])
def test_a_full_sweep_ties_the_states_phases_together(name, most_db):
    response = response_of(name, 0)
    (answer,) = planned([10 * response], sweeps=1, search=0)
    assert share_db(answer.weights, response) > best_share_db(response) - most_db
