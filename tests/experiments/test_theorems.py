"""Simulation with true angles against the paper's formulas, written out as it prints them."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio.issac.experiments.runner import Runner
from gnuradio.issac.experiments.stored import measures
from gnuradio.issac.experiments.stored.model import (
    LEAST_SQUARES,
    OURS_HELD,
    PAPER_HELD,
    TRUE_ANGLES,
    PaperScenario,
)
from gnuradio.issac.experiments.stored.predictions import predicted_nrmse, predicted_snrs
from gnuradio.issac.experiments.trials import Link
from gnuradio.issac.sim import theory
from gnuradio.issac.sim.scene import Scene
from support import line_steering

M, L, RHO, P = 64, 4, 4, 0.1  # P is the paper's P/σ²
ANGLES, ALPHA = np.array([-41.0, -12.0, 17.0, 48.0]), np.array([1.2, -0.9j, 0.6 + 0.6j, -0.7])
H_POWER = np.linalg.norm(line_steering(M, ANGLES) @ ALPHA) ** 2
SNR_T = P * H_POWER / M
ONE_CHANNEL = PaperScenario(Scene(ANGLES, ALPHA), data=1, blocks=40)


def simulate(scenario, receiver, trials=50):
    """Each trial's mean squared error and mean SNR."""
    outcomes = [Link(scenario, receiver)(seed) for seed in range(trials)]
    errors, snrs = (np.concatenate([o[name] for o in outcomes]) for name in ("error", "snr"))
    return errors, snrs


def about(samples, approximation=0.0):
    """The mean, within four standard errors and the share that a formula is approximate by."""
    error = 4 * np.std(samples) / np.sqrt(len(samples))
    return pytest.approx(np.mean(samples), abs=error + approximation * np.mean(samples))


def test_theorem_1_and_the_error_of_least_squares():
    errors, snrs = simulate(ONE_CHANNEL, LEAST_SQUARES)
    chi = (1 - 1 / M) / (RHO * SNR_T + 1)
    assert about(snrs, approximation=0.002) == P * H_POWER * (1 - chi)
    assert about(errors) == M / (P * RHO)
    assert theory.combined_snr(H_POWER, M, P, RHO) == pytest.approx(P * H_POWER * (1 - chi))


@pytest.mark.parametrize("miss_deg", [0.0, 0.4, 1.1])
def test_theorem_2_and_the_error_in_line_of_sight(miss_deg):
    theta, alpha = 20.0, 0.8j
    scenario = replace(ONE_CHANNEL, scene=Scene([theta], [alpha]), chains=1)
    aimed = replace(PAPER_HELD, method=lambda *_: [theta + miss_deg], paths=1)
    errors, snrs = simulate(scenario, aimed.with_options(corrections=False), trials=30)

    a, a_hat = line_steering(M, [theta, theta + miss_deg]).T
    overlap, h_power = abs(np.vdot(a_hat, a)) ** 2, abs(alpha) ** 2 * M
    gamma = P * h_power * overlap / M**2
    assert snrs[0] == pytest.approx(gamma, rel=1e-4)
    assert theory.line_of_sight_snr(alpha * a, a_hat, P) == pytest.approx(gamma)
    error = abs(alpha) ** 2 * (M - overlap / M) + 1 / (P * RHO)
    assert about(errors) == error


@pytest.mark.parametrize("chains", [L, M], ids=["hybrid", "digital"])
@pytest.mark.parametrize("angles", [ANGLES, [10, 10.3, 11, 11.5]], ids=["apart", "overlapping"])
def test_theorems_3_and_4_need_no_orthogonal_paths(angles, chains):
    scenario = replace(ONE_CHANNEL, scene=Scene(angles, ALPHA), chains=chains, blocks=10)
    errors, snrs = simulate(scenario, TRUE_ANGLES)
    assert about(errors) == L / (P * RHO)
    upper = P * np.linalg.norm(line_steering(M, angles) @ ALPHA) ** 2
    assert 0.8 * upper < snrs.min() < snrs.max() < upper


def test_theorem_5():
    # Paths on the DFT grid are orthogonal, as the theorem assumes.
    angles = np.degrees(np.arcsin(np.array([-20, -7, 9, 24]) / 32))
    _, snrs = simulate(replace(ONE_CHANNEL, scene=Scene(angles, ALPHA)), TRUE_ANGLES)
    alpha_power = np.linalg.norm(ALPHA) ** 2
    share = (alpha_power + 1 / (M * P * RHO)) / (alpha_power + L / (M * P * RHO))
    gamma = P * M * alpha_power * share
    assert about(snrs, approximation=0.001) == gamma
    assert predicted_snrs(PaperScenario(), PAPER_HELD, M * alpha_power) == pytest.approx(gamma)


def test_the_pilots_that_least_squares_needs():
    pilots = (M - 1) / (L - 1) * RHO + (M - L) / (M * SNR_T * (L - 1))
    assert theory.equivalent_pilots(H_POWER, M, L, P, RHO) == pytest.approx(pilots)
    needed = measures.least_squares_pilots(replace(ONE_CHANNEL, blocks=20), TRUE_ANGLES)
    assert Runner(40).run([needed])(needed) == pytest.approx(pilots, rel=0.08)


@pytest.mark.parametrize(
    ("receiver", "like", "expected"),
    [
        (LEAST_SQUARES, LEAST_SQUARES, 0.79),
        (TRUE_ANGLES, PAPER_HELD, 0.198),
        (replace(TRUE_ANGLES, gains="semi-blind"), OURS_HELD, 0.104),
    ],
    ids=["least squares", "true angles", "semi-blind"],
)
def test_the_nrmse_over_random_channels(receiver, like, expected):
    cells = measures.nrmse(PaperScenario(), receiver), predicted_nrmse(PaperScenario(), like)
    simulated, predicted = map(Runner(300).run(cells), cells)
    assert simulated == pytest.approx(expected, rel=0.06)
    assert simulated == pytest.approx(predicted, rel=0.05)
