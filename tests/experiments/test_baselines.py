"""The baselines against their definitions, written out the slow way."""

import numpy as np
import pytest
from gnuradio import issac
from gnuradio.issac.experiments.band import Band
from gnuradio.issac.experiments.receivers.beam_search import BeamSearch, CovarianceOmp
from gnuradio.issac.experiments.receivers.pilot_aided import Digital, KnownChannel, Lmmse, Pursuit
from gnuradio.issac.experiments.receivers.steered import LeastSquares
from gnuradio.issac.experiments.receivers.textbook import noise_threshold, somp
from gnuradio.issac.experiments.simulation import SimulatedScenario
from gnuradio.issac.experiments.trials import Link
from scipy.linalg import block_diag
from support import line_steering, noise, through

M, K = 16, 4
ANGLES, GAINS = [-31.0, 12.5, 44.0], np.array([1, 0.7j, -0.5])


def scenario(scene=None, codebook=None, sweep=320, pilots=4, snr_db=0, sps=1, **options):
    codebook = codebook or issac.Codebook.staggered(M, K)
    frame = issac.Frame(sweep, pilots, 20, 1, gap=codebook.settle, sps=sps)
    scene = scene or issac.Scene(ANGLES, GAINS)
    return SimulatedScenario(issac.Array(M), codebook, frame, scene, snr_db=snr_db, **options)


def first_frame(receiver, case, seed=0):
    return next(iter(receiver.receive(case.draw(seed))))


def nmse_db(receiver, case, trials=1):
    outcomes = [Link(case, receiver)(seed) for seed in range(trials)]
    return 10 * np.log10(
        sum(o["error"].sum() for o in outcomes) / sum(o["power"].sum() for o in outcomes)
    )


@pytest.mark.parametrize("columns", [1, 5], ids=["omp", "somp"])
@pytest.mark.parametrize("seed", range(5))
def test_pursuit_follows_its_definition(seed, columns):
    rng = np.random.default_rng(seed)
    atoms, values = noise(rng, 20, 60) * rng.uniform(0.2, 5, 60), noise(rng, 20, columns)
    residual, support = values, []
    for _ in range(6):
        correlations = (np.abs(atoms.conj().T @ residual) ** 2).sum(axis=1)
        support.append((correlations / (np.abs(atoms) ** 2).sum(axis=0)).argmax())
        gains = np.linalg.pinv(atoms[:, support]) @ values
        residual = values - atoms[:, support] @ gains
    found = somp(atoms, values, 6)
    assert set(np.flatnonzero(found.any(axis=1))) == set(support)
    assert found[support] == pytest.approx(gains)


@pytest.mark.parametrize("columns", [1, 8])
def test_pursuit_stops_at_the_noise(columns):
    rng = np.random.default_rng(1)
    atoms, threshold = np.linalg.qr(noise(rng, 50, 50))[0], noise_threshold(columns, 0.02)
    counts = [
        somp(atoms, noise(rng, 50, columns), 50, threshold).any(axis=1).sum() for _ in range(300)
    ]
    assert np.mean(counts) == pytest.approx(50 * 0.02, abs=0.2)


@pytest.mark.parametrize(
    "codebook",
    [
        issac.Codebook.staggered(M, K),
        issac.Codebook.dft(M, K, subarrays=True, dwell=4, settle=1),
        issac.Codebook(
            np.exp(2j * np.pi * np.random.default_rng(0).random((3, M, K))) / M**0.5 + 0.2
        ),
    ],
    ids=["staggered", "settling subarrays", "overlapping"],
)
def test_lmmse_is_the_literal_formula_on_all_pilots(codebook):
    case = scenario(codebook=codebook, sweep=48, snr_db=-6)
    draw, estimate = case.draw(0), first_frame(Lmmse(""), case).estimates[0]
    sweep, block = draw.sweep(0), draw.blocks(0)[0]
    times = [t for t in range(48) if t % codebook.dwell >= codebook.settle]
    beams = [codebook.weights[t // codebook.dwell % codebook.states] for t in times]
    beams += 4 * [estimate.beams]
    samples = [*sweep.samples[times], *block.samples[:4]]
    symbols = [*sweep.pilots[times, 0], *case.frame.pilots]
    y = np.concatenate([v.conj().T @ x for v, x in zip(beams, samples, strict=True)])
    sensing = np.vstack([s * v.conj().T for v, s in zip(beams, symbols, strict=True)]).astype(
        complex
    )
    noises = block_diag(*(v.conj().T @ v for v in beams)) / case.snr
    a = line_steering(M, ANGLES)
    r = a * np.abs(GAINS) ** 2 @ a.conj().T
    inverse = np.linalg.pinv(sensing @ r @ sensing.conj().T + noises, 1e-7, hermitian=True)
    assert estimate.response[0] == pytest.approx(r @ sensing.conj().T @ inverse @ y, abs=2e-3)


@pytest.mark.parametrize(
    ("receiver", "options", "pilots"),
    [
        (Digital(""), {}, 324),
        (Digital(""), {"sweep_pilots": 28}, 32),
        (Digital(""), {"frames": 3, "warm_up": 2}, 3 * 324),
        (Digital(""), {"scene": issac.Scene(ANGLES, GAINS, fading="block")}, 4),
        (LeastSquares(""), {}, 4),
    ],
)
def test_a_digital_array_has_the_error_of_least_squares(receiver, options, pilots):
    case = scenario(**options)
    errors = [Link(case, receiver)(seed)["error"] for seed in range(30)]
    assert np.mean(errors) == pytest.approx(M / pilots, rel=0.15)


def test_beam_search_holds_the_beams_with_the_most_power():
    codebook = issac.Codebook.dft(M, K)
    case = scenario(codebook=codebook, snr_db=-5)
    chains = through(codebook.weights, case.draw(0).sweep(0).samples)
    best = np.argsort(-(np.abs(chains.reshape(-1, M)) ** 2).mean(axis=0))[:K]
    dft = np.exp(2j * np.pi * np.outer(np.arange(M), best) / M) / M**0.5
    found = first_frame(BeamSearch(""), case)
    assert found.estimates[0].beams == pytest.approx(dft, abs=1e-5)
    assert found.angles_deg[0] == pytest.approx(-30, abs=0.01)  # DFT beam 12


@pytest.mark.parametrize("receiver", [Pursuit(""), CovarianceOmp("", 3)])
def test_pursuit_finds_the_paths(receiver):
    found = first_frame(receiver, scenario(snr_db=20, sweep=3200)).angles_deg
    assert found[:3] == pytest.approx(ANGLES, abs=1.5)  # a beam is 7° wide


def test_pursuit_needs_fewer_beams_than_elements():
    weights = np.exp(2j * np.pi * np.random.default_rng(2).random((3, M, K))) / M**0.5
    case = scenario(issac.Scene([-30, 14.4775], [1, 1j]), issac.Codebook(weights), snr_db=20)
    assert nmse_db(Pursuit(""), case) < -20


def test_somp_beats_omp_where_all_taps_share_their_angles():
    scene = issac.Scene(np.repeat([-30, 30], 8), delays=np.tile(np.arange(8), 2))
    case = scenario(scene, sweep=1600, pilots=32, snr_db=-31)
    omp, simultaneous = (nmse_db(Pursuit("", each), case, 3) for each in (False, True))
    assert simultaneous < omp - 2


@pytest.mark.parametrize("receiver", [Pursuit(""), Lmmse("")])
def test_gains_that_change_after_the_sweep_are_measured_again(receiver):
    case = scenario(issac.Scene(ANGLES, GAINS, fading="block"), snr_db=10)
    assert nmse_db(receiver, case, 10) < -12


@pytest.mark.parametrize(
    ("scene", "sps"),
    [
        (issac.Scene(ANGLES, GAINS, delays=[0, 2.4, 7.7]), 1),
        (issac.Scene(ANGLES, GAINS, delays=[0, 2.4, 7.7]), 2.5),
        (issac.Scene(ANGLES, GAINS, sample_rate=2e9, frequency=28e9, ranges=40), 1),
        (issac.Scene(channel="cdl-d", sample_rate=1e7), 1),
        (issac.Scene(taps=noise(np.random.default_rng(0), M, 5)), 1),
    ],
    ids=["delays", "pulses", "squint", "cdl", "taps"],
)
def test_no_baseline_has_an_error_floor_on_a_wide_band(scene, sps):
    case = scenario(scene, sweep=1600, pilots=64, snr_db=40, sps=sps)
    pursuits = Pursuit(""), Pursuit("", True)
    for receiver in (*pursuits, Lmmse(""), Digital(""), LeastSquares("")):
        assert nmse_db(receiver, case) < -28, receiver


def test_the_taps_are_white_and_span_every_delay():
    band, signal = Band((0, 9.5)), noise(np.random.default_rng(0), 20_000)
    taps = band.filtered(signal, 100, 19_000)
    assert band.taps < 15
    assert taps.conj().T @ taps / len(taps) == pytest.approx(np.eye(band.taps), abs=0.04)
    delays = np.array([0, 3.3, 9.5])
    exact = np.exp(-2j * np.pi * np.outer(band.frequencies, delays))
    assert band.response(band.coefficients(delays)) == pytest.approx(exact, abs=0.04)


@pytest.mark.parametrize(("bits", "loss_db"), [(0, 0), (2, 0.91), (3, 0.22)])
def test_a_known_channel_loses_only_what_the_phase_shifters_cost(bits, loss_db):
    """One chain on one path: rounding to B bits leaves sinc²(2⁻ᴮ) of the gain, or a little more."""
    case = SimulatedScenario(
        issac.Array(128),
        issac.Codebook.dft(128, 1, bits=bits),
        issac.Frame(128, blocks=1),
        issac.Scene([17.3], [1]),
        snr_db=0,
    )
    outcome = Link(case, KnownChannel(""))(0)
    assert outcome["bound"] == pytest.approx(128)
    assert 10 * np.log10(128 / outcome["snr"]) == pytest.approx(loss_db, abs=0.06)
    assert outcome["error"] == 0


def test_the_bound_with_an_interferer_is_that_of_the_optimum_combiner():
    case = scenario(issac.Scene([10], [1], interferers_deg=[13], interferers_db=20))
    h, g = line_steering(M, [10, 13]).T
    best = h.conj() @ np.linalg.solve(np.eye(M) + 100 * np.outer(g, g.conj()), h)
    assert Link(case, Digital(""))(0)["bound"] == pytest.approx(best.real, rel=1e-4)
