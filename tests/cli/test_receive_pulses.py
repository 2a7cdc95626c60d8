"""`receive` with pulses and bursts: on over-the-air captures, and on links that NumPy makes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import issac_command, json_lines, line_steering, noise, shared
from waveforms import PulsedLink, delayed

POWDER = "--data 217 --sps 8 --rolloff 0.5 --acquire --bursts --out s.cf32"
LINK = "x.npy --pilots zc:32 --data 400 --acquire --out s.cf32"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def check_powder_bursts(capture):
    pilots = shared("powder-qpsk/pilots.npy")
    lines = json_lines("receive", capture, "--pilots", pilots, *POWDER.split())
    sent = np.load(shared("powder-qpsk/data.npy"))
    symbols = np.fromfile("s.cf32", np.complex64).reshape(2, 217)
    snr_db = -10 * np.log10(np.mean(np.abs(symbols - sent) ** 2, axis=1) / np.mean(abs(sent) ** 2))
    assert np.abs(np.angle(symbols / sent)).max() < np.pi / 4
    assert snr_db.min() > 14.5
    assert_allclose([line["snr_db"] for line in lines], snr_db, atol=1.5)
    return lines


@pytest.mark.parametrize("capture", range(4))
def test_over_the_air_bursts(capture):
    check_powder_bursts(shared(f"powder-qpsk/capture{capture}.npy"))


@pytest.mark.parametrize("capture", range(4))
def test_those_bursts_over_three_delayed_paths_to_16_elements(capture):
    signal = np.load(shared(f"powder-qpsk/capture{capture}.npy")).ravel()
    paths = np.transpose([delayed(signal / signal.std(), late) for late in (0, 11.3, 37.6)])
    samples = paths * [1, 0.8j, -0.6] @ line_steering(16, [-31, 8, 44]).T
    np.save("x.npy", samples + noise(np.random.default_rng(capture), *samples.shape))
    for line in check_powder_bursts("x.npy"):
        assert_allclose(line["angles_deg"][:3], [-31, 8, 44], atol=1)


def test_four_chains_beside_an_interferer():
    link = PulsedLink(3.125, blocks=30, ppm=-50, carrier=1e-3, interferer_db=10)
    np.save("x.npy", link.samples)
    flags = "--sps 3.125 --rf-chains 4 --sweep 1600 --blocks 12"
    lines = json_lines("receive", *LINK.split(), *flags.split())
    errors = link.errors([line["sample"] for line in lines], np.fromfile("s.cf32", np.complex64))
    assert len(lines) >= 24
    assert errors.mean() < 10 ** (-19 / 10)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("", "oversampled, at about 4 samples a symbol: give --sps"),
        ("--sps 5", "no lock. Perhaps the signal has about 4 samples a symbol"),
        ("--sps 4 --pilots zc:37", "no lock. Perhaps the pilots"),
        ("--sps 1.5", "at least 2 samples a symbol"),
        ("--rolloff 0.2", "give their --sps too"),
    ],
)
def test_what_is_wrong_is_named(flags, said):
    np.save("x.npy", PulsedLink(4, blocks=12, elements=4).samples)
    result = issac_command("receive", *LINK.split(), *flags.split())
    assert said in result.stderr
    assert result.stdout == ""
