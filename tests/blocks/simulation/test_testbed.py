"""Real front ends, real timing and moving users."""

import numpy as np
import pytest
from flowgraphs import Graph, Link
from gnuradio import issac
from gnuradio.issac import Array, Codebook, Faults, Frame, IssacError, Scene
from numpy.testing import assert_allclose, assert_array_equal

ONE_PATH = Scene([20], [1])


@pytest.mark.parametrize("held", [False, True])
def test_settling_samples_are_wrong_and_are_discarded(held):
    def error(receivers_settle):
        frame, graph = Frame(1600, blocks=0, held=held), Graph()
        codebook = Codebook.dft(16, 4, dwell=4, settle=2)
        source = issac.BeamSwitchingSource(
            Array(16), codebook, frame, ONE_PATH, snr_db=20, frames=1
        )
        believed = Codebook(codebook.weights, dwell=4, settle=receivers_settle)
        finder = issac.AngleFinder(Array(16), believed, frame, paths=1)
        graph.chain(source, finder)
        angles, snr = graph.tap(finder), graph.tap(finder, 1)
        graph.run(101)
        return abs(angles.items[0, 0] - 20) + abs(snr.items[0, 0] - 20 - 3 * held) / 10

    assert error(2) < 0.1 < error(0) / 5


def test_gap_shorter_than_the_settling_is_refused():
    with pytest.raises(IssacError, match="gap"):
        issac.AnalogFrontEnd(Codebook.dft(8, 2, dwell=4, settle=2), Frame())


@pytest.mark.parametrize("seed", range(3))
def test_late_and_lost_commands_and_overflows_never_mislead_the_receiver(seed):
    frame = Frame(400, 4, 50, 10, gap=2)
    faults = Faults(
        command_delay=frame.length, command_loss=0.1, overflow_rate=0.5 / frame.length, seed=seed
    )
    # The paths jump with every frame, so a block that is credited to other beams shows at once.
    scene, codebook = (
        Scene(paths=2, redraw=True, fading="frame"),
        Codebook.staggered(16, 4, dwell=3, settle=2),
    )
    link = Link(frame, scene, codebook, {"memory": 0}, faults=faults, frames=60, snr_db=np.inf)
    data, weights = link.tap(link.source, 3), link.tap(link.receiver, 3)
    chains = link.tap(link.source)
    link.run(331)

    stamps = weights.stamps("issac_block")
    assert len(stamps) > 250
    for stamp in stamps:
        assert (stamp["clock"] % frame.length - frame.first_block) % frame.block_length == 0
        expected = data.items[stamp["clock"] :][:54] @ np.reshape(stamp["weights"], (16, 4)).conj()
        assert_allclose(chains.items[stamp["sample"] :][:54], expected, atol=1e-4)


def loss_on_the_blocks_received(meter):
    found = meter.summary()
    return found["snr_loss_db"] + 10 * np.log10(1 - found["lost_share"])


def test_link_is_back_within_two_frames_of_any_fault():
    frame = Frame(400, 4, 50, 10)
    faults = Faults(command_delay=frame.length, command_loss=0.1, overflow_rate=0.5 / frame.length)
    link = Link(frame, faults=faults, frames=200).run()
    clocks = np.array([stamp["clock"] for stamp in link.snr.stamps("issac_block")])
    assert np.diff(clocks).max() < 2 * frame.length
    assert len(clocks) > 0.8 * 2000
    assert loss_on_the_blocks_received(link.meter) < 0.05


def test_free_running_front_end_streams_on_with_no_receiver():
    graph = Graph()
    source = issac.BeamSwitchingSource(
        Array(8), Codebook.dft(8, 2), Frame(40), frames=3, free_running=True
    )
    chains = graph.tap(source)
    graph.run()
    assert len(chains.items) == 3 * Frame(40).length
    assert [tag["number"] for _, tag in chains.tags("issac_sweep")] == [0, 1, 2]


def test_free_running_link_locks():
    link = Link(Frame(400, blocks=20), free_running=True, rate=5e4, frames=0)

    def stop_when_locked():
        if link.meter.summary()["blocks"] > 40:
            link.top.stop()

    issac.run(link.top, timeout=120, on_tick=stop_when_locked)
    assert loss_on_the_blocks_received(link.meter) < 0.1


def test_collapse_starts_an_early_sweep():
    def loss(resweep_db):
        frame = Frame(200, 4, 100, 300, resweep_db=resweep_db)
        link = Link(frame, Scene([-30], [1], drift_deg=40), frames=1)
        chains = link.tap(link.source)
        return link.run().meter.summary()["snr_loss_db"], len(chains.tags("issac_sweep"))

    (deaf_loss, deaf_sweeps), (alert_loss, alert_sweeps) = loss(0), loss(2)
    assert deaf_sweeps == 1 < alert_sweeps < 20
    assert alert_loss < deaf_loss / 3


@pytest.mark.parametrize(("modulation", "fading"), [("qpsk", "block"), ("gaussian", "none")])
@pytest.mark.parametrize("offset", [0, -9e-4, 6e-3])
def test_acquisition_finds_the_blocks_and_the_carrier(modulation, fading, offset):
    frame = Frame(333, 32, 400, 9, acquire=True)
    scene = Scene([-25, 18, 50], [1, 1, 1], fading=fading)
    link = Link(frame, scene, modulation=modulation, carrier_offset=offset, frames=3)
    graph = Graph()
    sent = graph.tap(
        issac.Transmitter(link.codebook, frame, modulation=modulation, frames=3, seed=1)
    )
    graph.run()
    link.run(1013)
    starts = [stamp["sample"] for stamp in link.snr.stamps("issac_block")]
    assert_array_equal(np.mod(starts, 432), [0] * 27)
    expected = np.concatenate([sent.items[start + 32 : start + 432] for start in starts])
    assert np.mean(np.abs(link.symbols.items - expected) ** 2) < 0.02


def test_acquisition_does_not_lock_to_a_signal_without_the_pilots():
    frame, graph, codebook = (
        Frame(200, 32, 100, 9, acquire=True),
        Graph(),
        Codebook.staggered(16, 4),
    )
    other = Frame(200, issac.zadoff_chu(32, 5), 100, 9, acquire=True)
    source = issac.BeamSwitchingSource(Array(16), codebook, other, ONE_PATH, snr_db=10, frames=4)
    receiver = graph.chain(source, issac.Receiver(Array(16), codebook, frame))
    graph.close_loop(receiver, source)
    symbols = graph.tap(receiver)
    graph.run()
    assert not len(symbols.items)


@pytest.mark.parametrize(
    ("codebook", "held"),
    [
        (Codebook.digital(16), False),
        (Codebook.dft(16, 4), True),
        (Codebook.staggered(16, 4), False),
        (Codebook.phaser(), False),
    ],
)
def test_calibration_finds_the_emulators_element_errors(codebook, held, tmp_path):
    array, frame, graph = Array(codebook.elements), Frame(4000, blocks=0, held=held), Graph()
    errors = {"gain_error_db": 1.5, "phase_error_deg": 40}
    source = issac.BeamSwitchingSource(
        array, codebook, frame, ONE_PATH, snr_db=20, frames=2, **errors
    )
    graph.chain(
        source, issac.EstimateCalibration(array, codebook, frame, 20, path=tmp_path / "cal.json")
    )
    graph.run(997)
    ratio = issac.calibrated(array, tmp_path / "cal.json").response / source.channel.response
    assert_allclose(ratio / ratio.mean(), 1, atol=0.04)
    with pytest.raises(IssacError, match="spacing"):
        issac.ApplyCalibration(Array(array.elements, 0.4), tmp_path / "cal.json")


def test_sweep_that_cannot_calibrate_is_refused():
    with pytest.raises(IssacError, match="phases between its states"):
        issac.EstimateCalibration(Array(16), Codebook.dft(16, 4), Frame(blocks=0), 0)
