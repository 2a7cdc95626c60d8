"""The Stream Combiner and Receiver under the real scheduler, on signals that NumPy makes."""

import numpy as np
import pmt
import pytest
from combiners import DOPPLERS, PATHS, combine, due, with_errors
from flowgraphs import Graph
from gnuradio import blocks, issac
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import noise
from waveforms import arriving, ofdm, snr_db_of, with_noise


@pytest.mark.parametrize("snr_db", [10, 22])
@pytest.mark.parametrize("interferers", [0, 1])
def test_four_chains_reach_the_bound_at_one_gain_and_phase(snr_db, interferers):
    rng = np.random.default_rng(snr_db)
    sent = ofdm(rng, 2 * 31600)
    samples = arriving(sent, 32, snr_db, **PATHS, dopplers=DOPPLERS)
    samples += interferers * arriving(ofdm(rng, len(sent)), 32, snr_db + 10, [-12])
    streams, reports, _ = combine(with_noise(rng, samples), 4, transmitters=1 + interferers)
    assert np.flatnonzero(streams[-1] == 0).tolist() == [*range(1600), *range(31600, 33200)]
    assert snr_db_of(streams[-1], due(sent, 4)) > snr_db - 0.2
    last = reports[-1]
    assert_allclose(last.angles_deg, PATHS["angles"], atol=0.3)
    assert_allclose(last.delays, PATHS["delays"], atol=0.03)
    assert_allclose(last.dopplers, DOPPLERS, atol=1e-6)
    assert_allclose(last.powers_db, 20 * np.log10(np.abs(PATHS["gains"])), atol=0.3)
    assert last.snr_db == pytest.approx(snr_db, abs=0.5)


@pytest.mark.parametrize("delays", [(0, 11.4, 29.7), (0, 0, 0), (0, 0.6, 1.5), (0, -100, 20)])
def test_one_transmitter_with_no_geometry(delays):
    rng = np.random.default_rng(1)
    sent = ofdm(rng, 50_000)
    samples = with_errors(rng, arriving(sent, 12, 20, **PATHS | {"delays": delays}))
    best = 10 * np.log10(np.mean(np.abs(samples) ** 2) * 12)
    (stream,), _, _ = combine(with_errors(rng, with_noise(rng, samples), gain_db=3), array=False)
    assert snr_db_of(stream[:-200], sent[:-200]) > best - 0.7


@pytest.mark.parametrize("seed", range(3))
def test_narrow_signals_that_correlate_by_chance_are_left_alone(seed):
    rng = np.random.default_rng(seed)
    sent = np.exp(0.05j * rng.standard_normal((2, 60_000)).cumsum(axis=1))
    samples = arriving(sent[0], 8, 19, [20]) + arriving(sent[1], 8, 16, [-30])
    streams, _, _ = combine(with_noise(rng, samples), transmitters=2)
    assert snr_db_of(streams[1], sent[1]) > 15.5


@pytest.mark.parametrize("chains", [0, 4])
def test_a_stream_keeps_its_transmitter_when_the_powers_cross(chains):
    rng, ramp = np.random.default_rng(3), np.linspace(1, 0.2, 3 * 31600)
    first, second = ofdm(rng, len(ramp)) * ramp, ofdm(rng, len(ramp)) * ramp[::-1]
    samples = arriving(first, 16, 25, [-31, 44], [1, 0.5], [0, 6.5]) + arriving(second, 16, 25, [8])
    streams, _, _ = combine(with_noise(rng, samples), chains, transmitters=2)
    assert min(map(snr_db_of, streams, (due(first, chains), due(second, chains)))) > 20.5


@pytest.mark.parametrize("chains", [0, 4])
def test_training_gives_the_order(chains):
    rng = np.random.default_rng(4)
    sent = np.array([ofdm(rng, 40_000), ofdm(rng, 40_000)])
    samples = arriving(sent[0], 16, 15, [-31, 44], [1, 0.5], [0, 16]) + arriving(
        sent[1], 16, 25, [8]
    )
    samples = samples if chains else with_errors(rng, samples)
    options = {"transmitters": 2, "training": sent[:, 9000:9600].T}
    streams, _, _ = combine(with_noise(rng, samples), chains, array=False, **options)
    assert snr_db_of(streams[0], due(sent[0], chains)) > 14.2
    assert snr_db_of(streams[1], due(sent[1], chains)) > 24.2


@pytest.mark.parametrize(("chains", "array"), [(0, False), (0, True), (4, True)])
def test_bursts_come_at_one_gain_and_phase(chains, array):
    rng = np.random.default_rng(5)
    is_on = np.arange(3 * 31600) % 15800 < 2600
    sent = ofdm(rng, len(is_on)) * is_on
    samples = with_noise(rng, arriving(sent, 16, 20, **PATHS, dopplers=DOPPLERS))
    (stream,), _, _ = combine(samples, chains, array, latency=8192)
    assert np.mean(stream == 0) < 0.06  # the sweeps alone
    assert snr_db_of(stream[is_on], due(sent, chains)[is_on]) > 19.3


@pytest.mark.parametrize(("chains", "array"), [(0, False), (0, True), (4, True)])
def test_noise_gives_zeros_and_a_status(chains, array):
    samples = noise(np.random.default_rng(6), 70_000, 8) * np.linspace(1, 1 + 1 * (not array), 8)
    streams, reports, _ = combine(samples + 0.5 * (not array), chains, array)
    assert streams.shape == (1, 70_000)
    assert not streams.any()
    assert {report.status for report in reports} == {"no_signal"}


@pytest.mark.parametrize(("chains", "array"), [(0, False), (0, True), (4, True)])
def test_a_transmitter_that_stops_frees_its_stream(chains, array):
    rng, times = np.random.default_rng(7), np.arange(100_000)
    first, second = (
        ofdm(rng, len(times)) * (times < 20_000),
        ofdm(rng, len(times)) * (times > 70_000),
    )
    samples = with_noise(rng, arriving(first, 16, 20, [-31]) + arriving(second, 16, 20, [25]))
    options = {"latency": 8192, "patience": 16_000, "frame": issac.Frame.holding(800, 9200)}
    (stream,), reports, _ = combine(samples, chains, array, **options)
    first, second = (due(sent, chains, options["frame"]) for sent in (first, second))
    assert snr_db_of(stream[:20_000], first[:20_000]) > 19.5
    assert stream[28_000:30_000].all()
    assert not stream[48_000:60_000].any()
    assert snr_db_of(stream[80_000:], second[80_000:]) > 19.5
    assert {"ok", "silent", "no_signal"} == {report.status for report in reports}


def test_the_gain_and_phase_outlive_the_strongest_path():
    rng, times = np.random.default_rng(8), np.arange(90_000)
    gains = np.ones((len(times), 3)) * PATHS["gains"]
    gains[:, 0] *= np.clip((44_096 - times) / 4096, 0, 1)
    sent = ofdm(rng, len(times))
    samples = arriving(sent, 16, 22, **PATHS | {"gains": gains}, dopplers=DOPPLERS)
    (stream,), _, _ = combine(with_noise(rng, samples))
    fitted = (stream * sent.conj()).reshape(-1, 1000).sum(1) / (abs(sent) ** 2).reshape(
        -1, 1000
    ).sum(1)
    assert np.abs(fitted / fitted[0] - 1).max() < 0.12
    assert snr_db_of(stream[50_000:-100], sent[50_000:-100]) > 18.3


def test_chunk_sizes_and_the_level_change_nothing():
    rng = np.random.default_rng(9)
    samples = with_noise(rng, arriving(ofdm(rng, 30_000), 8, 20, **PATHS, dopplers=DOPPLERS))
    options = {"frame": issac.Frame.holding(800, 9001), "latency": 4099}
    whole, pieces = (combine(samples, 4, chunk=size, **options)[0] for size in (10**7, 997))
    assert whole.any()
    assert_array_equal(whole, pieces)
    assert_allclose(combine(samples * 2.0**-30, 4, **options)[0] * 2.0**30, whole, atol=1e-2)


def test_tags_stay_on_their_samples_and_bad_samples_do_no_harm():
    rng = np.random.default_rng(10)
    sent = ofdm(rng, 20_000)
    samples = with_noise(rng, arriving(sent, 8, 20, **PATHS))
    samples[5000, 3] = np.nan
    time = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.25))
    tags = [(0, "rx_time", time), (0, "rx_rate", pmt.from_double(1e6)), (12_345, "mine", pmt.PMT_T)]
    (stream,), _, tap = combine(samples, tags=tags)
    assert (tap.tags("rx_time"), tap.tags("mine")) == ([(0, (7, 0.25))], [(12_345, True)])
    assert snr_db_of(stream, sent) > 19


def test_reports_come_on_a_port():
    rng, graph, store = np.random.default_rng(11), Graph(), blocks.message_debug()
    samples = with_noise(rng, arriving(ofdm(rng, 9000), 8, 20, **PATHS))
    combiner = graph.chain(graph.play(samples), issac.StreamCombiner(issac.Array(8)))
    graph.tap(combiner)
    graph.top.msg_connect(combiner, "report", store, "store")
    graph.run()
    report = pmt.to_python(store.get_message(0))
    assert (report["transmitter"], report["status"]) == (0, "ok")
    assert_allclose(report["delays"], PATHS["delays"], atol=0.1)


@pytest.mark.parametrize(
    ("array", "options", "said"),
    [
        (issac.Array(4), {"transmitters": 5}, "5 transmitters cannot be separated with 4"),
        (None, {"transmitters": 2}, "give the array, or the training"),
        (None, {"training": np.ones((100, 2)), "transmitters": 2}, "the same training"),
        (None, {"training": np.eye(100)[:, :1]}, "at least 16"),
        (None, {"training": np.exp(1j * np.arange(99)), "transmitters": 2}, "one for each"),
        (None, {"latency": 100}, "latency"),
    ],
)
def test_impossible_settings_are_refused(array, options, said):
    with pytest.raises(issac.IssacError, match=said):
        issac.StreamCombiner(array, issac.Codebook.digital(4), **options)


@settings(max_examples=8, phases=[Phase.generate])
@given(
    delays=st.lists(st.floats(-30, 30), min_size=2, max_size=2),
    dopplers=st.lists(st.floats(-5e-4, 5e-4), min_size=2, max_size=2),
    length=st.integers(6000, 40_000),
    seed=st.integers(0, 999),
)
def test_any_delays_and_doppler_shifts(delays, dopplers, length, seed):
    rng = np.random.default_rng(seed)
    sent = ofdm(rng, length)
    samples = arriving(sent, 32, 15, **PATHS | {"delays": [0, *delays]}, dopplers=[0, *dopplers])
    (stream,), _, _ = combine(with_noise(rng, samples), 4)
    assert len(stream) == length
    assert snr_db_of(stream, due(sent, 4)) > 14.5


def test_searching_keeps_the_stream_up_when_a_new_path_replaces_the_old():
    rng, times = np.random.default_rng(12), np.arange(100_000)
    gains = np.ones((len(times), 3)) * [1, 0.8j, -0.7]
    gains[:, :2] *= np.clip((64_096 - times) / 4096, 0, 1)[:, None]
    gains[:, 2] *= times > 25_000
    sent = ofdm(rng, len(times))
    samples = arriving(sent, 64, 20, **PATHS | {"gains": gains}, dopplers=DOPPLERS)
    frame, alone_db = issac.Frame.holding(1600, 8400), 20 + 10 * np.log10(0.49 / 1.64)
    (stream,), _, _ = combine(with_noise(rng, samples), 4, frame=frame, search=True)
    stream, sent = stream[2000:].reshape(-1, 500), sent[2000:].reshape(-1, 500)
    fitted = (stream * sent.conj()).sum(axis=1) / (np.abs(sent) ** 2).sum(axis=1)
    assert np.mean(np.array(list(map(snr_db_of, stream, sent))) > alone_db - 2) > 0.97
    assert np.abs(fitted[1:] / fitted[:-1] - 1).max() < 0.2
    assert abs(fitted[-5] / fitted[0] - 1) < 0.1
