"""Searching with the link up, under the real scheduler."""

import numpy as np
import pmt
import pytest
from flowgraphs import Graph
from gnuradio import issac
from gnuradio.issac.blocks.runtime.tags import encode_command
from gnuradio.issac.dsp.timing.events import Steer
from support import line_steering

FRAME = issac.Frame(400, 16, 100, 8, acquire=True)
SMALL = issac.Codebook.staggered(16, 4)
TWO_PATHS = issac.Scene([-25, 18], [1, 0.7j])


class Search(Graph):
    """A closed loop whose symbols are scored against those sent, in every block."""

    def __init__(self, frame=FRAME, scene=TWO_PATHS, codebook=SMALL, receiver=None, **source):
        Graph.__init__(self)
        self.frame, array = frame, issac.Array(codebook.elements)
        source = {"frames": 6, "snr_db": 10, "seed": 1} | source
        self.source = issac.BeamSwitchingSource(array, codebook, frame, scene, **source)
        options = {"search": True, "diagnostics": True, "points": 2} | (receiver or {})
        self.receiver = issac.Receiver(array, codebook, frame, **options)
        self.chain(self.source, self.receiver)
        self.close_loop(self.receiver, self.source)
        self.meter = issac.LinkMeter(array, frame, sweeps_count=True)
        feeds = (self.source, 1), (self.receiver, 3), (self.source, 4), (self.receiver, 0)
        for port, feed in enumerate(feeds):
            self.chain(feed, (self.meter, port))
        self.chains, self.sent = self.tap(self.source), self.tap(self.source, 4)
        self.symbols, self.snr = self.tap(self.receiver), self.tap(self.meter)

    def run(self, chunk=10**7):
        Graph.run(self, chunk)
        return self

    @property
    def held(self):
        return [list(tag.get("held", [])) for _, tag in self.chains.tags("issac_sweep")]

    @property
    def blocks(self):
        """The transmitter's numbers of those received."""
        clocks = np.array([stamp["clock"] for stamp in self.snr.stamps("issac_block")])
        return np.round(clocks / (self.frame.block_symbols * self.frame.sps)).astype(int)


@pytest.mark.parametrize(
    ("blocks", "search", "least", "most"), [(30, 1, 0.95, 1), (7, 1, 0.95, 1), (30, 0, 0.7, 0.8)]
)
def test_the_link_stays_up_as_a_new_path_replaces_the_old_two(blocks, search, least, most):
    blockages = [(2, 0, 30_000), (0, 60_000, np.inf), (1, 60_000, np.inf)]
    scene = issac.Scene([-30, 12, 41], [1, 0.8j, 0.5], blockages=blockages, ramp=4096)
    frame, codebook = (
        issac.Frame(1600, 16, 200, blocks, acquire=True),
        issac.Codebook.staggered(64, 4),
    )
    frames = 120_000 // frame.length
    link = Search(frame, scene, codebook, {"search": search}, snr_db=-5, frames=frames).run()
    new_path_db = -5 + 10 * np.log10(64 * 0.5**2)
    good = np.count_nonzero(link.snr.items > new_path_db - 2) * frame.block_length
    assert least <= good / (frames * frame.length) <= most


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"scene": issac.Scene([-25, 18], [1, 0.7j], drift_deg=2), "frames": 10},
        {"faults": issac.Faults(command_delay=700, seed=2)},
        {
            "codebook": issac.Codebook.staggered(16, 4, dwell=25, settle=5, bits=4),
            "frame": issac.Frame(400, 16, 100, 8, gap=30, acquire=True),
        },
        {
            "codebook": issac.Codebook.staggered(16, 2, subarrays=True),
            "scene": issac.Scene([9], [1]),
        },
        {
            "frame": issac.Frame(1200, 32, 200, 6, acquire=True, sps=2.5),
            "scene": issac.Scene([-25, 18], [1, 0.7j], delays=[0, 6.3]),
            "carrier_offset": 3e-4,
        },
        {"frame": issac.Frame(400, 16, 1500, 2, acquire=True)},
        {"receiver": {"search": 2}},
    ],
    ids=["plain", "moving", "late", "settling", "subarrays", "pulses", "long blocks", "two held"],
)
def test_every_block_comes_once_with_no_jump_in_gain_or_phase(options):
    link = Search(**options).run()
    assert not link.held[0]
    assert all(link.held[1:])
    assert (np.diff(link.blocks) == 1).all()
    assert link.blocks[-1] >= len(link.sent.items) // link.frame.data - 2
    sent = link.sent.items[link.blocks[0] * link.frame.data :][: len(link.symbols.items)]
    gains = (link.symbols.items / sent).reshape(-1, 20).mean(axis=1)
    assert np.abs(gains - 1).max() < 0.2


def test_the_chains_are_what_the_tags_say():
    link = Search(snr_db=np.inf, scene=issac.Scene([-25], [1]), frames=3)
    elements = link.tap(link.source, 3)
    link.run()
    start, (_, beams) = 2 * FRAME.length, link.chains.tags("issac_beams")[1]
    weights = np.tile(SMALL.weights, (50, 1, 1))
    weights[:, :, 0] = np.reshape(beams["weights"], (16, 4))[:, 0]
    expected = np.einsum("nmk,nm->nk", weights.conj(), elements.items[start : start + 400])
    assert link.held[2] == [0]
    assert np.allclose(link.chains.items[start : start + 400], expected, atol=1e-4)
    assert abs(line_steering(16, -25)[:, 0].conj() @ weights[0, :, 0]) > 3.99


def test_a_chain_that_has_become_the_stronger_is_held_instead():
    blocked = [(0, 2 * FRAME.length + 500, np.inf)]
    link = Search(scene=issac.Scene([-25, 18], [1, 0.7j], blockages=blocked, ramp=300)).run()
    assert link.held[1:4] == [[0], [0], [1]]
    assert (np.diff(link.blocks) == 1).all()


def test_a_sweep_is_full_when_the_link_is_gone_and_the_link_returns():
    gone = [(0, 2 * FRAME.length, 4 * FRAME.length)]
    link = Search(scene=issac.Scene([9], [1], blockages=gone, ramp=0), frames=7).run()
    assert [bool(held) for held in link.held] == [0, 1, 1, 0, 0, 1, 1]
    assert link.snr.items[-20:].min() > 18


def test_holding_one_chain_of_several_is_no_collapse():
    frame = issac.Frame(1200, 16, 100, 20, acquire=True, resweep_db=3)
    link = Search(frame, issac.Scene([-40, -10, 18, 50], [1, 1, 1, 1])).run()
    assert len(link.held) == 6


def test_results_do_not_depend_on_the_chunks_and_a_recording_replays_them(tmp_path):
    faults = issac.Faults(command_delay=300, overflow_rate=3e-4, seed=3)
    link = Search(faults=faults, frames=8)
    sink = issac.RecordingSink(tmp_path / "search", issac.Array(16), SMALL, FRAME)
    link.chain(link.source, sink)
    angles = link.tap(link.receiver, 1)
    link.run()
    assert len(link.chains.tags("rx_time")) > 1
    assert np.quantile(link.snr.items, 0.02) > 17
    assert np.array_equal(Search(faults=faults, frames=8).run(97).symbols.items, link.symbols.items)

    graph, receiver = Graph(), issac.Receiver(issac.Array(16), SMALL, FRAME)
    graph.chain(issac.RecordingSource(sink.path), receiver)
    replayed = graph.tap(receiver), graph.tap(receiver, 1)
    graph.run()
    assert np.array_equal(replayed[0].items, link.symbols.items)
    assert np.array_equal(replayed[1].items, angles.items, equal_nan=True)


def test_a_sweep_that_holds_unknown_beams_gives_no_angles():
    graph, finder = Graph(), issac.AngleFinder(issac.Array(16), SMALL, FRAME)
    tag = 0, "issac_sweep", pmt.to_pmt({"number": 7, "held": [1]})
    graph.chain(graph.play(np.ones((500, 4), complex), [tag]), finder)
    angles = graph.tap(finder)
    graph.run()
    assert [tag["status"] for _, tag in angles.tags("issac_estimate")] == ["interrupted"]


@pytest.mark.parametrize("hold", [(4,), (-1,), (0, 1, 2, 3)])
def test_a_command_to_hold_what_cannot_be_held_is_refused(hold):
    graph, front_end = Graph(), issac.AnalogFrontEnd(SMALL, FRAME)
    graph.chain(graph.play(np.ones((3000, 16), complex)), front_end)
    graph.tap(front_end)
    command = Steer(0, SMALL.weights[0], np.zeros(1), hold=hold)
    front_end._post(pmt.intern("command"), encode_command(command))
    with pytest.raises(issac.IssacError, match="cannot be held"):
        graph.run()


def test_a_calibration_takes_only_the_full_sweeps(capsys):
    link = Search(scene=issac.Scene([9], [1]))
    calibration = issac.EstimateCalibration(issac.Array(16), SMALL, FRAME, 9)
    link.chain(link.source, calibration)
    results = link.tap(calibration)
    link.run()
    assert len(results.items) == 1
    assert capsys.readouterr().err.count("only full sweeps") == 1


def test_a_reconstruction_of_a_search_is_refused():
    link, estimator = Search(), issac.AoaEstimator(issac.Array(16), method="music", paths=2)
    stages = issac.Covariance(SMALL, FRAME), issac.CovarianceReconstruction(SMALL)
    link.tap(link.chain(link.source, *stages, estimator))
    with pytest.raises(issac.IssacError, match="cannot be reconstructed"):
        link.run()


def test_held_symbols_are_refused():
    with pytest.raises(issac.IssacError, match="changing symbols"):
        issac.Receiver(issac.Array(16), SMALL, issac.Frame(held=True), search=True)


@pytest.mark.parametrize("gains", ["semi-blind", "pilots"])
def test_idle_guesses_cost_a_lone_weak_path_nothing(gains):
    def loss_db(paths):
        frame, scene = issac.Frame(1600, 4, 100, 10), issac.Scene([9], [1])
        options = {"search": False, "paths": paths, "gains": gains}
        link = Search(frame, scene, receiver=options, snr_db=-12, frames=20).run()
        beams = link.chains.tags("issac_beams")
        return link.meter.summary()["snr_loss_db"], np.all([tag["weights"] for _, tag in beams])

    (guessing, has_all_on), (told, _) = loss_db("auto"), loss_db(1)
    assert has_all_on
    assert guessing < told + 0.1
