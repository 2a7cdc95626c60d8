"""What each method must achieve, on a few hundred seeded channels."""

from dataclasses import replace

import pytest
from gnuradio.issac.dsp.angles.tracking import DEFAULT_MEMORY
from gnuradio.issac.experiments.runner import Runner
from gnuradio.issac.experiments.stored import measures
from gnuradio.issac.experiments.stored.angle_figures import WELL_SEPARATED
from gnuradio.issac.experiments.stored.model import (
    OURS_CHANGING,
    OURS_HELD,
    PAPER_CHANGING,
    PAPER_HELD,
    ClearPaths,
    PaperScenario,
)
from gnuradio.issac.experiments.stored.tables import FADING, ONE_SOURCE, TWO_PATHS
from gnuradio.issac.experiments.stored.throughput import RECEIVERS, throughput_at
from gnuradio.issac.sim.scene import Scene

DEFAULT = PaperScenario()
ONE_FADING_FRAME = replace(FADING, frames=1)
either_symbols = pytest.mark.parametrize(
    "ours", [OURS_HELD, OURS_CHANGING], ids=["held", "changing"]
)


def measure(*cells, trials=200):
    values = list(map(Runner(trials).run(cells), cells))
    return values if len(values) > 1 else values[0]


@pytest.mark.parametrize(
    ("receiver", "snr_db", "limit"),
    [
        (PAPER_HELD, -10, 1.2),
        (PAPER_CHANGING, -10, 1.5),
        (OURS_HELD, -10, 1.03),
        (OURS_CHANGING, -10, 1.08),
        (OURS_CHANGING, 10, 1.10),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_the_nrmse_is_near_that_with_true_angles(receiver, snr_db, limit):
    assert 0.9 < measure(measures.nrmse_ratio(PaperScenario(snr_db=snr_db), receiver)) <= limit


def test_covariance_reconstruction_has_an_error_floor():
    assert measure(measures.nrmse_ratio(PaperScenario(snr_db=10), PAPER_CHANGING), trials=100) > 4


@pytest.mark.parametrize(("elements", "chains"), [(32, 4), (32, 7), (256, 8)])
def test_other_sizes(elements, chains):
    scenario = PaperScenario(elements=elements, chains=chains, snr_db=0)
    assert measure(measures.nrmse_ratio(scenario, OURS_CHANGING), trials=60) <= 1.10


@either_symbols
def test_angles_reach_the_bound(ours):
    assert 0.9 < measure(measures.rmse_over_bound(WELL_SEPARATED, ours)) <= 1.15


@either_symbols
def test_least_squares_needs_fifty_times_the_pilots(ours):
    per_pilot = measures.least_squares_pilots(DEFAULT, ours, per=DEFAULT.pilots)
    assert measure(per_pilot, trials=50) >= 50


@pytest.mark.parametrize("paper", [PAPER_HELD, PAPER_CHANGING], ids=["held", "changing"])
def test_the_papers_loss_with_gains_drawn_anew_per_block(paper):
    assert 0.2 < measure(measures.snr_loss_db(ONE_FADING_FRAME, paper)) <= 0.9


def test_spare_chains_on_guesses_catch_paths_that_were_faded_in_the_sweep():
    assert measure(measures.snr_loss_db(ONE_FADING_FRAME, OURS_CHANGING), trials=300) <= 0.25


def test_a_search_carries_more_than_the_papers_receiver_at_either_pace():
    often, seldom, _, searching = measure(
        *(throughput_at(16, each) for each in RECEIVERS), trials=3
    )
    assert searching > 1.05 * max(often, seldom)


@pytest.mark.parametrize(
    "ours",
    [OURS_HELD, OURS_CHANGING, replace(OURS_CHANGING, paths=4)],
    ids=["held", "changing", "paths given"],
)
def test_tracking_halves_the_loss_of_one_sweep(ours):
    alone, tracked = measure(
        measures.snr_loss_db(FADING, ours),
        measures.snr_loss_db(FADING, replace(ours, memory=DEFAULT_MEMORY)),
        trials=40,
    )
    assert tracked <= min(0.25, alone / 2)


@pytest.mark.parametrize(
    ("scenario", "ours"),
    [(PaperScenario(chains=64), OURS_CHANGING), (DEFAULT, OURS_HELD), (DEFAULT, OURS_CHANGING)],
    ids=["digital", "held", "changing"],
)
def test_counting_paths(scenario, ours):
    noise = replace(scenario, scene=Scene([0], [0]))
    strict, lax = measure(
        measures.percent_counted(noise, ours, 0),
        measures.percent_counted(noise, ours.with_options(false_alarm=0.1), 0),
        trials=400,
    )
    assert strict >= 98
    assert 84 < lax < 97
    three = replace(scenario, scene=ClearPaths(3))
    assert measure(measures.percent_counted(three, ours, 3)) >= 95


@pytest.mark.parametrize(
    "base", [PaperScenario(elements=8, chains=8, snr_db=0), DEFAULT], ids=["digital", "sweep"]
)
def test_ml_is_no_worse_than_music_on_independent_transmitters(base):
    scenario = replace(base, scene=ClearPaths(2, 10, exactly=True), independent=True)
    music = replace(PAPER_CHANGING, paths=2)
    ml, *others = measure(
        measures.angle_rmse_deg(scenario, replace(music, method="ml")),
        measures.angle_rmse_deg(scenario, music),
        measures.angle_rmse_deg(scenario, music.with_options(subarray=base.elements)),
        trials=100,
    )
    assert ml <= min(others)


@pytest.mark.parametrize(("bits", "least", "most"), [(4, 0.02, 0.15), (2, 0.5, 1.2)])
def test_the_cost_of_coarse_phase_shifters(bits, least, most):
    cost = measures.snr_cost_db(PaperScenario(bits=bits), DEFAULT, OURS_CHANGING)
    assert least < measure(cost, trials=50) <= most


@either_symbols
def test_the_phaser_preset(ours):
    one, two = measure(
        measures.angle_rmse_deg(ONE_SOURCE, ours), measures.percent_within(TWO_PATHS, ours, 3)
    )
    assert one < 1
    assert two >= 99
