"""Channel estimates at 64 elements behind 4 chains, with short holds to save time."""

import numpy as np
import pytest
from flowgraphs import Graph
from gnuradio import blocks, issac
from learnt_beams import ARRAY, CODEBOOK, SWEEP, nmse_db, trained_link

HOLD = 3000
FRAME = issac.Frame.holding(SWEEP, HOLD)


@pytest.mark.parametrize(
    ("name", "array", "link", "most_db"),
    [
        ("squint", ARRAY, {"at": 700, "band": 0.84}, -24),
        ("cdl-b", None, {}, -13),
        ("cdl-c", None, {"offset": 1e-3, "band": 0.84}, -13),
        ("cdl-c", None, {"users": 2}, -13),
        ("kuleuven", None, {}, -13),
    ],
)
def test_six_frames_give_the_channel_and_its_error(name, array, link, most_db):
    samples, training, truths = trained_link(name, 0, HOLD, **{"at": 3000} | link)
    found = issac.combine(samples, array, CODEBOOK, FRAME, training=training, subcarriers=64)
    for estimate, expected, truth in zip(
        found.csi[-1], found.csi_error_db[-1], truths, strict=True
    ):
        error = nmse_db(estimate, truth, link.get("band", 1))
        assert error < most_db
        assert abs(expected - error) < 4
    assert np.isnan(found.csi_error_db[0]).all() == ("at" not in link)


def test_a_digital_array_gives_its_channel():
    samples, training, (truth,) = trained_link("cdl-c", 0, HOLD, at=3000)
    found = issac.combine(samples, training=training, subcarriers=64)
    assert nmse_db(found.csi[-1, 0], truth) < -18


def test_unequal_chains_leave_the_estimate_right():
    samples, training, (truth,) = trained_link("cdl-c", 0, HOLD, at=3000)
    graph, front_end, states = Graph(), issac.AnalogFrontEnd(CODEBOOK, FRAME), []
    receiver = issac.StreamReceiver(
        None, CODEBOOK, FRAME, search=True, training=training, subcarriers=64
    )
    gains = blocks.multiply_const_vcc(np.exp([0, 0.3 + 2.4j, -1.1j, -0.3 + 0.9j]).tolist())
    graph.chain(graph.play(samples), front_end, gains, receiver)
    graph.close_loop(receiver, front_end)
    graph.tap(receiver)
    receiver.combiner.csi_listeners.append(states.append)
    graph.run(1777)
    assert nmse_db(states[-1].response[0], truth) < -13
