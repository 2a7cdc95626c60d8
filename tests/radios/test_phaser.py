"""The driver, through the real libiio, against the emulated board."""

import gc
import socket
import sys

import iio
import numpy as np
import pytest
from gnuradio import issac
from gnuradio.issac.radios import iio_link, phaser
from gnuradio.issac.radios.phaser import Phaser
from hypothesis import given, settings
from hypothesis import strategies as st
from support import line_steering

SPACING = 0.014 * 10.525e9 / 299_792_458
CODEBOOK = issac.Codebook.phaser(dwell=256)
BROADSIDE = CODEBOOK.weights[0]


@pytest.fixture
def bench():
    """Opens a driver on an emulator."""
    parts = []

    def start(angle=20, driver=None, before=lambda board: None, **options):
        board = issac.PhaserEmulator(angle, **{"snr_db": 30} | options)
        radio = Phaser(board.uri, board.pluto_uri, **driver or {})
        parts.extend([radio, board])
        before(board)
        radio.open(CODEBOOK)
        return board, radio

    yield start
    for part in parts:
        part.close()


def sweep(radio):
    return radio.capture([(weights, CODEBOOK.dwell) for weights in CODEBOOK.weights])


def misfit(samples, angle):
    """How far each state's covariance is from that of V[i]ᴴ·a, worked out here."""
    runs = samples.reshape(CODEBOOK.states, -1, 2)
    found = np.einsum("snk,snl->skl", runs, runs.conj())
    beams = CODEBOOK.weights.conj().swapaxes(1, 2) @ line_steering(8, angle, SPACING)
    wanted = beams @ beams.conj().swapaxes(1, 2)
    return np.linalg.norm(found / np.linalg.norm(found) - wanted / np.linalg.norm(wanted))


def cycles_a_sample(samples):
    return np.angle(np.vdot(samples[:-1], samples[1:])) / (2 * np.pi)


@pytest.mark.parametrize("angle", [-41, 20])
def test_each_state_puts_out_its_weights_times_the_wave(bench, angle):
    assert misfit(sweep(bench(angle)[1]), angle) < 0.01


def test_the_board_is_given_what_its_documents_ask_for(bench):
    board, radio = bench(driver={"frequency": 10.4e9, "gain_db": 6})
    radio.point(np.exp(-1j * np.radians(11.25 * np.arange(1, 9)))[:, None] * CODEBOOK.wiring)
    for label, elements in (("BEAM0", [7, 8, 5, 6]), ("BEAM1", [3, 4, 1, 2])):
        phases = [board.devices[label].values[f"INPUT voltage{n}", "phase"] for n in range(4)]
        assert [float(phase) / 11.25 for phase in phases] == elements
    assert board.devices["adf4159"].values["OUTPUT altvoltage0", "frequency"] == "3150000000"
    pluto = board.devices["ad9361-phy"].values
    assert pluto["OUTPUT altvoltage0", "frequency"] == "2200000000"
    assert [pluto[f"INPUT voltage{n}", "hardwaregain"] for n in range(2)] == ["6", "6"]
    assert board.devices["cf-ad9361-lpc"].queue == 1


@pytest.mark.parametrize(("mirror", "sign"), [(False, 1), (True, -1)])
def test_a_tone_above_the_frequency_shows_above_it(bench, mirror, sign):
    driver = {"frequency": 10.522e9, "mirror": mirror}
    radio = bench(0, driver, waveform=[1])[1]
    samples = radio.capture([(BROADSIDE, 256)])
    assert cycles_a_sample(samples) == pytest.approx(sign * 0.1, abs=1e-3)


@pytest.mark.parametrize(("flip", "chain"), [(False, 0), (True, 1)])
def test_the_boards_first_four_elements_are_one_chain(bench, flip, chain):
    board, radio = bench(0, {"flip": flip})
    board.errors[4:] = 0
    powers = np.mean(np.abs(radio.capture([(BROADSIDE, 256)])) ** 2, axis=0)
    assert powers[chain] > 1000 * powers[1 - chain]


def test_flip_swaps_left_and_right(bench):
    assert misfit(sweep(bench(20, {"flip": True})[1]), -20) < 0.01


@pytest.mark.parametrize("stale", range(5))
def test_stale_buffers_never_reach_the_stream(bench, stale):
    assert misfit(sweep(bench(stale=stale)[1]), 20) < 0.01


@pytest.mark.parametrize("stale", [2, 9])
def test_more_are_discarded_if_a_switch_at_the_start_shows_late(bench, stale):
    assert misfit(sweep(bench(driver={"stale_buffers": 1}, stale=stale)[1]), 20) < 0.01


@pytest.mark.parametrize(("discarded", "is_right"), [(4, True), (3, False)])
def test_with_no_source_at_the_start_the_given_number_counts(bench, discarded, is_right):
    def cover(board):
        board.errors[:] = 0

    board, radio = bench(driver={"stale_buffers": discarded}, stale=4, before=cover)
    board.errors[:] = 1
    assert (misfit(sweep(radio), 20) < 0.01) == is_right


def test_the_pluto_of_another_board_is_noticed(bench, capsys):
    other, first = bench(0)
    first.close()
    with issac.PhaserEmulator(0) as board:
        radio = Phaser(board.uri, other.pluto_uri)
        radio.open(CODEBOOK)
        radio.close()
    assert "did not follow a switch" in capsys.readouterr().err


def test_the_emulator_waits_for_the_latch_and_queues_four_buffers(bench):
    board, radio = bench(0)
    radio.point(BROADSIDE)
    radio.close()
    pi, adc = iio.Context(board.uri), iio.Context(board.pluto_uri).find_device("cf-ad9361-lpc")
    for name in ("voltage0", "voltage1"):
        adc.find_channel(name).enabled = True
    adc.set_kernel_buffers_count(4)
    buffer = iio.Buffer(adc, 64)

    def loud(buffers):
        return [
            buffer.refill() or bool(np.frombuffer(buffer.read(), "<i2").std() > 100)
            for _ in range(buffers)
        ]

    for name in ("voltage0", "voltage1"):
        pi.find_device("BEAM0").find_channel(name).attrs["phase"].value = "180"
    assert loud(6) == [True] * 6
    pi.find_device("BEAM0").attrs["rx_load_spi"].value = "1"
    assert loud(5) == [True] * 3 + [False] * 2


def test_a_transmitter_that_was_left_on_is_silenced(bench):
    tone, path = ("OUTPUT altvoltage4", "scale"), ("OUTPUT voltage7", "raw")

    def leave_on(board):
        board.devices["cf-ad9361-dds-core-lpc"].values[tone] = "0.9"
        board.devices["one-bit-adc-dac"].values[path] = "1"
        board.devices["BEAM1"].values["", "tx_en"] = "1"

    devices = bench(before=leave_on)[0].devices
    assert devices["cf-ad9361-dds-core-lpc"].values[tone] == "0"
    assert devices["one-bit-adc-dac"].values[path] == devices["BEAM1"].values["", "tx_en"] == "0"
    gains = [devices["ad9361-phy"].values[f"OUTPUT voltage{n}", "hardwaregain"] for n in range(2)]
    assert gains == ["-88", "-88"]


@pytest.mark.parametrize("left", ["decimating", "in TDD", "asleep", "in loopback"])
def test_what_an_earlier_program_left_in_the_pluto_is_undone(bench, left):
    def earlier_program(board):
        context = iio.Context(board.pluto_uri)
        phy, adc = context.find_device("ad9361-phy"), context.find_device("cf-ad9361-lpc")
        if left == "decimating":
            adc.find_channel("voltage0").attrs["sampling_frequency"].value = "3840000"
        elif left == "in TDD":
            phy.debug_attrs["adi,frequency-division-duplex-mode-enable"].value = "0"
            phy.debug_attrs["initialize"].value = "1"
        elif left == "asleep":
            phy.attrs["ensm_mode"].value = "sleep"
        else:
            phy.debug_attrs["loopback"].value = "1"

    radio = bench(0, {"frequency": 10.524e9}, earlier_program, waveform=[1])[1]
    samples = radio.capture([(BROADSIDE, 256)])
    assert cycles_a_sample(samples) * radio.sample_rate == pytest.approx(1e6, rel=0.01)


def test_the_emulator_has_the_boards_other_devices():
    with issac.PhaserEmulator(0) as board:
        context = iio.Context(board.uri)
        supply = context.find_device("ad7291").find_channel("voltage2").attrs
        millivolts = 2 * int(supply["raw"].value) * float(supply["scale"].value)
        assert millivolts == pytest.approx(3300, abs=5)
        chip = context.find_device("BEAM0")
        assert set(phaser._RECEIVING) <= set(chip.attrs) and chip.find_channel("voltage3", True)


def test_libiio_before_0_24_is_never_given_a_port(bench, monkeypatch):
    def context(uri, real=iio.Context):
        assert uri.count(":") == 1, "it would take the port for part of the host's name"
        return real(uri)

    monkeypatch.setattr(iio, "version", (0, 23, "v0.23"))
    monkeypatch.setattr(iio, "Context", context)
    board, radio = bench()
    assert misfit(sweep(radio), 20) < 0.01
    iio_link.Link("Phaser", f"{board.uri}:30431").close()
    with pytest.raises(issac.IssacError, match=r"before 0\.24 cannot use the port"):
        iio_link.Link("Phaser", f"{board.uri}:50901")


def test_a_buffer_that_overflowed_is_taken_again(bench):
    board, radio = bench(0, snr_db=40, driver={"gain_db": 0}, overflow_rate=0.2, seed=1)
    radio.point(BROADSIDE)
    for _ in range(20):
        tone = radio.read(256)[:, 0]
        assert np.abs(np.angle(tone[1:] / tone[:-1]) - 2 * np.pi / 30).max() < 0.05
    assert radio.pluto.overflows
    board.overflow_rate = 1
    with pytest.raises(issac.IssacError, match="lower the sample rate"):
        radio.read(256)


def test_a_flag_that_is_always_up_does_not_stop_the_board(bench):
    assert misfit(sweep(bench(overflow_rate=1)[1]), 20) < 0.01


def test_clipping_is_at_12_bits_and_is_reported_once(bench, capsys):
    samples = sweep(bench(driver={"gain_db": 40})[1])
    assert (samples.real.min(), samples.real.max()) == (-1, 2047 / 2048)
    assert capsys.readouterr().err.count("lower its gain") == 1


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_the_nearest_weights_are_equal_and_on_the_shifters_steps(seed):
    wanted = np.random.default_rng(seed).normal(size=(8, 4)).view(complex) * CODEBOOK.wiring
    nearest = Phaser("ip:127.0.0.1:1", "ip:127.0.0.1:1").nearest(wanted)  # it is never opened
    assert np.array_equal(nearest != 0, CODEBOOK.wiring)
    on = nearest.T[CODEBOOK.wiring.T]
    assert np.allclose((on / np.abs(on)) ** 128, 1, atol=1e-3)
    assert np.ptp(np.abs(on).reshape(2, 4), axis=1).max() < 1e-6
    assert np.degrees(np.abs(np.angle(on / wanted.T[CODEBOOK.wiring.T]))).max() < 1.41


@pytest.mark.parametrize(
    "uri", ["", " ", None, "ip:", "ip: ", "ip::30431", "ip:[]:1", "usb:", "xml:a", "ip:\0", "board"]
)
def test_an_address_that_names_no_device_never_reaches_libiio(uri, monkeypatch):
    monkeypatch.setattr(iio, "Context", lambda *_: pytest.fail("libiio was asked"))
    for uris in ((uri, "ip:127.0.0.1:1"), ("ip:127.0.0.1:1", uri)):
        with pytest.raises(issac.IssacError, match="no default and no search"):
            Phaser(*uris)


@pytest.mark.parametrize(
    "uri", ["ip:a-b.example", "ip:a.example:50901", "ip:[::1]:1", "usb:1.2.5", "local:"]
)
def test_the_usual_forms_of_address_pass_the_check(uri):
    assert iio_link.checked_uri("Pluto", f" {uri}\n") == uri


def test_without_libiio_the_message_names_the_package(bench, monkeypatch):
    monkeypatch.setitem(sys.modules, "iio", None)
    with pytest.raises(issac.IssacError, match="python3-libiio"):
        bench()


def test_a_driver_that_is_never_closed_can_be_collected():
    with issac.PhaserEmulator(0) as board:
        for _ in range(2):
            radio = Phaser(board.uri, board.pluto_uri)
            radio.open(CODEBOOK)
            assert misfit(sweep(radio), 0) < 0.1
            radio.cycle = radio
            del radio
            gc.collect()


def test_a_refused_connection_names_the_address():
    with socket.socket() as bound:  # and not listening
        bound.bind(("127.0.0.1", 0))
        uri = f"ip:127.0.0.1:{bound.getsockname()[1]}"
        with pytest.raises(issac.IssacError, match=f"Phaser at {uri} .connection refused"):
            Phaser(uri, uri).open(CODEBOOK)


@pytest.mark.parametrize(
    ("codebook", "words"),
    [
        (issac.Codebook.phaser(), "dwell of 1024"),
        (issac.Codebook.staggered(8, 2, dwell=256), "4 adjacent elements"),
        (issac.Codebook(CODEBOOK.weights * np.hamming(8)[:, None], dwell=256), "equal gains"),
    ],
)
def test_a_codebook_that_the_board_cannot_sweep_is_refused(codebook, words):
    with issac.PhaserEmulator(0) as board, pytest.raises(issac.IssacError, match=words):
        Phaser(board.uri, board.pluto_uri).open(codebook)
