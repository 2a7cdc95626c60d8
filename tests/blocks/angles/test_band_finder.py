"""The Band Finder under the scheduler."""

import numpy as np
import pmt
from carriers import ANGLES, FREQUENCIES, LENGTH, carrier, carriers
from flowgraphs import Graph
from gnuradio import issac
from gnuradio.issac import Array, Frame
from numpy.testing import assert_allclose, assert_array_equal
from support import noise

FRAME = Frame(LENGTH, blocks=0)


def run(samples, tags=(), chunk=10**7, **options):
    graph, finder = Graph(), issac.BandFinder(Array(4, 0.5), None, FRAME, **options)
    graph.chain(graph.play(samples, tags), finder)
    taps = graph.tap(finder), graph.tap(finder, 3)
    graph.run(chunk)
    return taps


def test_each_band_of_each_frame_is_an_item_with_that_frames_stamp():
    rng = np.random.default_rng(0)
    samples = np.vstack([carriers(rng, 4, 0.02), noise(rng, LENGTH, 4), carriers(rng, 4, 0.02)])
    angles, bands = run(samples, chunk=997, sample_rate=2e6)
    stamps = angles.stamps("issac_estimate")
    assert [stamp["sample"] // LENGTH for stamp in stamps] == 5 * [0] + [1] + 5 * [2]
    assert [stamp["status"] for stamp in stamps] == 5 * ["ok"] + ["no_signal"] + 5 * ["ok"]
    assert_allclose(angles.items[:, 0], [*ANGLES, np.nan, *ANGLES], atol=1.5)
    assert_allclose(bands.items[:, 0] / 2e6, [*FREQUENCIES, np.nan, *FREQUENCIES], atol=0.005)
    assert_array_equal(run(samples, sample_rate=2e6)[0].items, angles.items)


def test_the_carrier_of_a_radios_tag_gives_each_band_its_wavelength():
    rng = np.random.default_rng(1)
    steps = np.pi * (1 - 0.3 * 10e6 / 50e6) * np.sin(np.radians(40)) * np.arange(4)
    samples = 10 * np.outer(carrier(rng, -0.3, 0.01), np.exp(1j * steps)) + noise(rng, LENGTH, 4)
    tags = [(0, "rx_freq", pmt.from_double(50e6))]
    angles, _ = run(samples, tags, bands=(-3.5e6, -2.5e6), sample_rate=10e6)
    assert_allclose(angles.items[:, 0], [40], atol=0.1)
