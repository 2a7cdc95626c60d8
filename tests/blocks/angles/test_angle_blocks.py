import numpy as np
import pmt
import pytest
from flowgraphs import Graph
from gnuradio import issac
from gnuradio.issac import Array, Codebook, Frame
from numpy.testing import assert_allclose, assert_array_equal
from support import line_steering, received, through

ARRAY, ANGLES = Array(18), [12.0, -37.0]
CHANNEL = line_steering(18, ANGLES) @ [1, 0.6j]


def chains(codebook, samples, held=False):
    elements = received(
        np.random.default_rng(0), CHANNEL, samples, codebook.cycle if held else 1, 0.05
    )
    return through(codebook.weights, elements, codebook.dwell).astype(np.complex64)


def time_tag(offset, clock, rate=1e6, start=1_700_000_000):
    value = pmt.make_tuple(pmt.from_uint64(start), pmt.from_double(0.25 + clock / rate))
    return [(offset, "rx_time", value), (offset, "rx_rate", pmt.from_double(rate))]


@pytest.mark.parametrize("sweep", [37, 20_001])
def test_covariance_is_row_major_and_the_same_to_the_bit_for_any_chunks(sweep):
    codebook = Codebook.dft(18, 4, dwell=3, settle=1)
    samples, results = chains(codebook, 3 * sweep), []
    for chunk in (13, 1009, 10**7):
        graph, block = Graph(), issac.Covariance(codebook, Frame(sweep, blocks=0))
        graph.chain(graph.play(samples), block)
        tap = graph.tap(block)
        graph.run(chunk)
        results.append(tap.items)
    clock = np.arange(2 * sweep, 3 * sweep)
    last_state = samples[clock[(clock // 3 % 5 == 4) & (clock % 3 > 0)]]
    expected = np.mean([np.outer(x, x.conj()) for x in last_state.astype(complex)], axis=0)
    assert_allclose(results[0][2].reshape(5, 4, 4)[4], expected, atol=1e-4)
    assert_array_equal(results[0], results[1])
    assert_array_equal(results[0], results[2])


@pytest.mark.parametrize("chunk", [7, 10**7])
@pytest.mark.parametrize("held", [True, False])
def test_papers_chain_block_by_block(held, chunk):
    codebook, frame, graph = Codebook.dft(18, 4), Frame(500, blocks=0, held=held), Graph()
    if held:
        stages = [
            issac.SignalReconstruction(codebook, frame),
            issac.Covariance(codebook, frame, reconstructed=True),
        ]
    else:
        stages = [issac.Covariance(codebook, frame), issac.CovarianceReconstruction(codebook)]
    estimator = issac.AoaEstimator(ARRAY, method="music", paths=2, smoothed=True, points=361)
    graph.chain(
        graph.play(chains(codebook, 1500, held)), *stages, issac.SpatialSmoothing(ARRAY), estimator
    )
    angles, spectrum = graph.tap(estimator), graph.tap(estimator, 3)
    graph.run(chunk)
    assert_allclose(angles.items, [ANGLES] * 3, atol=0.1 if held else 1)
    assert [stamp["sample"] for stamp in angles.stamps("issac_estimate")] == [0, 500, 1000]
    assert (
        np.abs(np.linspace(-90, 90, 361)[spectrum.items.argmax(axis=1), None] - ANGLES).min(1).max()
        <= 1
    )


def test_these_tests_really_cut_the_stream(monkeypatch):
    sizes, process = [], issac.Covariance.process
    monkeypatch.setattr(
        issac.Covariance,
        "process",
        lambda block, x: sizes.append(block.room()) or process(block, x),
    )
    find(chains(Codebook.dft(18, 3), 1200), Codebook.dft(18, 3), Frame(6, blocks=0), chunk=7)
    assert max(sizes) == 7


def find(samples, codebook, frame, tags=(), chunk=97):
    graph, finder = Graph(), issac.AngleFinder(ARRAY, codebook, frame, paths=2)
    graph.chain(graph.play(samples, tags), finder)
    angles = graph.tap(finder)
    graph.run(chunk)
    return angles.items, angles.stamps("issac_estimate")


@pytest.mark.parametrize("held", [True, False])
def test_bad_samples_are_counted_and_a_frame_of_zeros_does_not_spoil_the_next(held):
    codebook = Codebook.dft(18, 3)
    samples = chains(codebook, 2400, held)
    samples[5, 0], samples[77, 2], samples[600:1200], samples[1200:1800] = np.nan, np.inf, 0, np.nan
    angles, stamps = find(samples, codebook, Frame(600, blocks=0, held=held))
    assert [(s["status"], s["invalid"]) for s in stamps] == [
        ("ok", 2),
        ("no_data", 0),
        ("no_data", 600),
        ("ok", 0),
    ]
    assert_allclose(angles[[0, 3]], [ANGLES] * 2, atol=0.2)
    assert np.isnan(angles[1:3]).all()


@pytest.mark.parametrize("held", [True, False])
def test_lost_samples_start_a_new_frame_in_the_right_state(held):
    codebook = Codebook.dft(18, 3)
    samples = np.delete(chains(codebook, 1507, held), np.s_[300:307], axis=0)
    tags = time_tag(0, 0) + time_tag(300, 307) + time_tag(1000, 1007)  # the last shows no gap
    angles, stamps = find(samples, codebook, Frame(600, blocks=0, held=held), tags)
    assert [stamp["sample"] for stamp in stamps] == [0, 300, 900]
    assert_allclose(angles, [ANGLES] * 3, atol=0.3)


def test_covariances_from_a_stock_block_need_no_tags():
    graph, estimator = Graph(), issac.AoaEstimator(ARRAY, slots=3)
    covariance = np.outer(CHANNEL, CHANNEL.conj()) + np.eye(18)
    graph.chain(graph.play([covariance] * 2), estimator)
    angles = graph.tap(estimator)
    graph.run()
    assert_allclose(angles.items, [[*ANGLES, np.nan]] * 2, atol=0.01)


def test_adapters_keep_samples_and_one_of_each_tag():
    graph, samples = Graph(), chains(Codebook.dft(18, 3), 50)
    join, split = issac.ChannelsToVector(3), issac.VectorToChannels(3)
    for port in range(3):
        own = [(7, f"only_{port}", pmt.PMT_T)]
        graph.chain(graph.play(samples[:, port], time_tag(20, 20) + own), (join, port))
    graph.chain(join, split)
    vectors, last = graph.tap(join), graph.tap(split, 2)
    graph.run(7)
    assert_array_equal(vectors.items, samples)
    assert_array_equal(last.items[:, 0], samples[:, 2])
    assert [len(tap.tags(key)) for tap in (vectors, last) for key in ("rx_time", "only_1")] == [
        1
    ] * 4
