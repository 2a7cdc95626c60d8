"""What a user does and sees in each example's window. window.py plays these."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
from gnuradio import blocks, issac
from gnuradio.issac.blocks.runtime.base import floats
from gnuradio.issac.blocks.runtime.readers import unstamped_blocks
from gnuradio.issac.gui.taps import Tap
from PyQt5.QtWidgets import QPushButton


def are_near(found, expected, tolerance):
    found = np.sort(found)
    return found.shape == np.shape(expected) and np.allclose(found, expected, 0, tolerance)


def marks(sink, angles_deg, tolerance=1.0):
    """A Cartesian Spectrum Sink's markers are at these angles."""
    return lambda: are_near(sink.markers.getData()[0], angles_deg, tolerance)


def levels(curve):
    y = curve.getData()[1]
    return y if y is not None and len(y) else np.full(1, np.nan)


def latest_in(waterfall):
    times, angles = waterfall.markers.getData()
    return angles[times == 0]


def qpsk_from(window, block):
    """The last symbols of this block lie in clouds around the four QPSK points."""
    window.symbols = blocks.vector_sink_c()
    window.connect(block, window.symbols)

    def condition():
        last = np.array(window.symbols.data()[-500:], complex)
        errors = np.abs([last.real, last.imag]) - 0.5**0.5
        return len(last) == 500 and np.std(errors) < 0.25 and abs(np.mean(errors)) < 0.1

    return condition


def line_of_sight(window):
    is_received = qpsk_from(window, window.receiver)

    def points_to(angle):
        markers = window.spectrum.markers
        return lambda: are_near(np.degrees(np.arctan2(*markers.getData())), [angle], 1)

    yield
    yield points_to(20)
    yield is_received
    window._angle_win.d_widget.counter.setValue(-47)
    yield points_to(-47)


def panel(window):
    is_received = qpsk_from(window, window.receiver)

    def follows_past(azimuth):
        found, true = (np.array(m.getData()) for m in (window.sky.markers, window.sky.true_markers))
        is_there = found.shape == true.shape == (2, 2) and true[0, 0] > azimuth
        return is_there and np.allclose(found, true, 0, 2) and true[1, 0] > 11

    yield
    yield lambda: follows_past(-37)
    yield is_received


def walk_past(window):
    def has_walked_past(across_m):
        across, ahead = window.positions.markers.getData()
        return len(across) == 1 and across[0] > across_m and abs(ahead[0] - 10) < 1

    yield
    yield lambda: has_walked_past(-7)
    yield lambda: len(window.positions.tracks.getData()[0]) > 15
    yield lambda: len(window.positions.bearings.getData()[0]) == 3


def block_by_block(window):
    is_received = qpsk_from(window, window.combiner)
    yield
    yield marks(window.spectrum, [-35, 5, 40])
    yield is_received
    yield lambda: np.nanmax(levels(window.beams.analog), initial=0) > 14.5  # 32 elements


def pulsed_link(window):
    def gain_db(angle):
        angles, gains = window.beams.combined.getData()
        return gains[np.nanargmin(np.abs(angles - angle))] if np.size(angles) > 1 else np.nan

    is_received = qpsk_from(window, window.receiver)
    yield
    yield is_received
    yield lambda: gain_db(8) > 10 and gain_db(-12) < -10


def reconstructions(window):
    signal_side, covariance_side = window.signal_spectrum, window.covariance_spectrum
    yield
    yield marks(signal_side, [-40, -10, 20, 26])
    yield marks(covariance_side, [-40, -10, 20, 26])
    window.set_snr_db(20)
    yield marks(signal_side, [-40, -10, 20, 26], 0.005)
    yield marks(covariance_side, [-40.2, -9.9, 20, 26], 0.05)


def dashboard(window):
    def snr_db():
        return np.array([levels(curve)[-1] for curve in window.link.snr_curves])

    yield
    yield marks(window.spectrum, [-35, 10, 42])
    yield lambda: are_near(latest_in(window.waterfall), [-35, 10, 42], 1)
    yield lambda: snr_db()[1] + 2 < snr_db()[0] < snr_db()[2] < snr_db()[0] + 0.5
    yield lambda: levels(window.link.nrmse_curves[0])[-1] < 0.3
    yield lambda: levels(window.link.nrmse_curves[1])[-1] > 0.8

    bound = snr_db()[2]
    window.set_snr_db(0)
    yield lambda: abs(snr_db()[2] - bound - 10) < 0.1
    window.set_angle_2(-5)
    yield marks(window.spectrum, [-35, -5, 42])
    yield lambda: -5 in window.spectrum.true_lines.getData()[0]
    window.set_paths(2)
    yield marks(window.spectrum, [-35, -5])

    window.set_paths(3)
    window.set_snr_db(-10)  # where only MUSIC's spectrum reaches down to the picture's floor
    yield lambda: min(levels(window.spectrum.curve)) > -12
    window._method_combo_box.setCurrentText("MUSIC")
    yield lambda: np.mean(levels(window.spectrum.curve) == -15) > 0.8
    yield marks(window.spectrum, [-35, -5, 42])


def ofdm(window):
    decoded = [blocks.vector_sink_b() for _ in range(2)]
    window.connect(window.array_rx, decoded[0])
    window.connect(window.element_rx, decoded[1])
    yield
    yield lambda: len(decoded[0].data()) >= 96 * 100
    assert np.array_equal(decoded[0].data()[: 96 * 100], list(range(96)) * 100)
    assert not decoded[1].data()


def learnt_beams(window):
    decoded, snrs = [blocks.vector_sink_b() for _ in range(2)], [[], []]
    window.connect(window.steered_rx, decoded[0])
    window.connect(window.learnt_rx, decoded[1])
    for combiner, own in zip((window.steered, window.learnt.combiner), snrs, strict=True):
        combiner.listeners.append(lambda report, own=own: own.append(report.snr_db))
    yield
    yield lambda: len(snrs[0]) >= 3 and len(snrs[1]) >= 5  # three frames, and two searches
    assert np.nanmax(snrs[1]) > np.nanmax(snrs[0]) + 2
    yield lambda: len(decoded[1].data()) >= 96 * 50 and len(decoded[0].data())
    assert np.array_equal(decoded[1].data()[: 96 * 50], list(range(96)) * 50)
    # A pencil beam has the array's full gain of 18 dB. Learnt ones spread it over the clusters.
    yield lambda: np.nanmax(levels(window.steered_patterns.analog)) > 17.5
    yield lambda: 5 < np.nanmax(levels(window.learnt_patterns.analog)) < 16


def two_users(window):
    is_received = qpsk_from(window, (window.receiver, 0))
    other = blocks.vector_sink_c()
    window.connect((window.receiver, 1), other)

    def has_a_steady_envelope():
        sizes = np.abs(other.data()[-500:])
        return len(sizes) == 500 and np.std(sizes) < 0.15 * np.mean(sizes)

    yield
    yield has_a_steady_envelope
    yield is_received


def phaser(window):
    yield
    yield marks(window.spectrum, [20])
    window._angle_win.d_widget.counter.setValue(-47)
    yield marks(window.spectrum, [-47])
    yield lambda: are_near(latest_in(window.waterfall), [-47], 1)


def moving_user(window):
    def has_followed():
        truth = levels(window.waterfall.true_lines)
        now = truth.reshape(2, -1)[:, -2] if len(truth) > 1 else [-40, 30]
        return now[0] > -36 and are_near(latest_in(window.waterfall), now, 1)

    yield
    yield has_followed
    assert window.meter.summary()["snr_loss_db"] < 1.5


def blocked_path(window):
    def settles_at(snr_db):
        ours, _, bound = window.link.snr_curves
        return lambda: all(
            np.abs(levels(curve)[-30:] - snr_db).max() < 1 for curve in (ours, bound)
        )

    yield
    yield settles_at(10 * np.log10(64 * (1 + 0.4**2)))
    (button,) = (each for each in window.findChildren(QPushButton) if "block" in each.text())
    button.pressed.emit()
    yield settles_at(10 * np.log10(64 * 0.4**2))
    lost = [meter.summary()["lost_share"] for meter in (window.meter, window.paper_meter)]
    assert lost[0] < 0.15 < 0.3 < lost[1]


def replay(window):
    is_received = qpsk_from(window, window.receiver)
    yield
    yield lambda: are_near(window.waterfall.markers.getData()[1][:2], [-30, 20], 3)
    yield is_received


def calibrate(window):
    yield
    yield lambda: window.phases.nitems_read(0) >= 6
    errors = window.source.channel.response
    found = issac.calibrated(issac.Array(16), "calibration.json").response
    assert abs(np.vdot(found, errors)) / np.linalg.norm(found) / np.linalg.norm(errors) > 0.99


class Link:
    """The two-process link, as its receiver sees it."""

    def __init__(self, window):
        self.sweeps = window.spectrum.taps[0]
        self.snr = Tap(floats(), unstamped_blocks())
        window.connect((window.receiver, 2), self.snr)

    def sweep(self):
        return max((stamp.number for stamp, _ in self.sweeps.latest()), default=-1)

    def up(self):
        """Symbols come at the array's gain, under beams that answer a sweep yet to be seen."""
        seen = self.sweep()
        return lambda: any(s.number > seen and snr > 11 for s, snr in self.snr.latest())

    def established(self):
        yield lambda: self.sweeps.received
        yield self.up()


def receiver_leaves(window):
    link = Link(window)
    yield
    yield from link.established()


def receiver_is_killed(window):
    yield from receiver_leaves(window)
    os.kill(os.getpid(), signal.SIGKILL)


def radio_is_killed(window):
    link = Link(window)
    command = [sys.executable, Path(sys.argv[0]).with_name("two_process_radio.py"), *sys.argv[1:]]
    radio = subprocess.Popen(command)
    yield
    yield from link.established()
    yield lambda: link.sweep() >= 3
    radio.kill()
    radio.wait()

    last = link.sweep()
    radio = subprocess.Popen(command)
    yield lambda: link.sweep() < last
    yield lambda: link.snr.latest()[0][0].number < last
    yield link.up()
    radio.kill()  # and the window must still close
    radio.wait()
