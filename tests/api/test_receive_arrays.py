"""`issac.receive`, on links that NumPy makes."""

import numpy as np
import pytest
from gnuradio import issac
from numpy.testing import assert_allclose, assert_array_equal
from support import issac_command, json_lines, line_steering, noise
from waveforms import PulsedLink, chirp, symbols_of

ARRAY, CODEBOOK = issac.Array(16), issac.Codebook.staggered(16, 4)
PLAIN = issac.Frame(400, 8, 50, 4)
CHANNEL = line_steering(16, [-25, 18]) @ [2, 1.5j]
FLAGS = "x.npy --pilots zc:32 --data 400 --acquire --sps 2 --spacing 0.5 --out s.cf32"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plain_link():
    """Two frames of the paper's link at the elements, and their data."""
    rng = np.random.default_rng(0)
    data = symbols_of(rng, "qpsk", 2, 4, 50)
    blocks = np.concatenate([np.tile(chirp(8), (2, 4, 1)), data], axis=2).reshape(2, -1)
    sent = np.hstack([noise(rng, 2, 400), blocks]).ravel()
    return np.outer(sent, CHANNEL) + noise(rng, len(sent), 16), data.ravel()


def snr_db(result, data):
    return -10 * np.log10(np.mean(np.abs(result.symbols - data) ** 2))


@pytest.mark.parametrize(("codebook", "scale"), [(CODEBOOK, 1), (None, 1), (CODEBOOK, 1e-40)])
def test_the_elements_give_symbols_paths_channel_and_beams(codebook, scale):
    x, data = plain_link()
    result = issac.receive(x * scale, ARRAY, codebook, PLAIN, paths=2)
    assert (result.status, result.warnings) == ("ok", ())
    assert result.sample.tolist() == [632 * f + 400 + 58 * b for f in (0, 1) for b in range(4)]
    assert snr_db(result, data) > 19
    assert_allclose(result.snr_db, 20, atol=1.2)
    assert_allclose(result.angles_deg[:, :2], [[-25, 18]] * 8, atol=0.3)
    gains = np.abs(result.beams[0].conj().T @ line_steering(16, [-25, 18])).max(axis=0)
    assert_allclose(gains, 4, rtol=0.01)
    assert scale != 1 or np.abs(result.channel - CHANNEL).max() < 0.4


def test_the_chains_are_combined_without_their_beams():
    x, data = plain_link()
    result = issac.receive(x @ ARRAY.steering([-25, 18, 50, -60]).conj(), ARRAY, CODEBOOK, PLAIN)
    assert snr_db(result, data) > 19
    assert np.isnan(result.angles_deg).all()
    assert np.isnan(result.beams).all()


@pytest.mark.parametrize("sweep", [0, 800])
def test_it_gives_the_commands_numbers(sweep):
    link = PulsedLink(2, elements=16, blocks=10, ppm=30, carrier=1e-3)
    np.save("x.npy", link.samples)
    flags = FLAGS + " --rf-chains 4 --sweep 800 --blocks 3" * bool(sweep)
    lines = json_lines("receive", *flags.split())
    frame = issac.Frame(sweep, 32, 400, 3, acquire=True, sps=2)
    result = issac.receive(link.samples, ARRAY, CODEBOOK if sweep else None, frame)
    assert link.errors(result.sample, result.symbols).max() < 0.013
    assert_array_equal(result.symbols, np.fromfile("s.cf32", np.complex64))
    assert_allclose(result.snr_db, [line["snr_db"] for line in lines], atol=0.006)
    assert_allclose(result.angles_deg[:, 0], [line["angles_deg"][0] for line in lines], atol=1e-4)


def best_input(channel):
    """Selection diversity."""
    powers = np.abs(channel.response[..., 0]) ** 2
    return (np.arange(powers.shape[1]) == powers.mean(axis=0).argmax())[:, None] * channel.response


def test_a_users_combiner_is_used_and_its_loss_is_reported():
    x, data = plain_link()
    chains = x @ ARRAY.steering([-25, 18, 50, -60]).conj()
    result = issac.receive(chains, ARRAY, CODEBOOK, PLAIN, combiner=best_input)
    assert snr_db(result, data) == pytest.approx(result.snr_db.mean(), abs=0.7)
    assert result.snr_db.mean() == pytest.approx(10 * np.log10(16 * 2**2), abs=0.7)


def test_the_command_takes_a_combiner_from_a_file(tmp_path):
    link = PulsedLink(2, elements=4, blocks=6, delays=(0, 0, 0))
    np.save("x.npy", link.samples)
    (tmp_path / "mine.py").write_text(
        "def matched(channel):\n    return 3j * channel.response\n"
        "def broken(channel):\n    return channel.response[0]\n"
    )
    lines = json_lines("receive", *FLAGS.split(), "--combiner", "mine.py:matched")
    errors = link.errors([line["sample"] for line in lines], np.fromfile("s.cf32", np.complex64))
    assert errors.max() < 0.013
    broken = issac_command("receive", *FLAGS.split(), "--force", "--combiner", "mine.py:broken")
    assert "mine.py:broken returned the shape" in broken.stderr


def test_the_command_notes_flags_that_have_no_effect():
    np.save("x.npy", PulsedLink(2, elements=1, angles=(0,), blocks=4).samples)
    unused = "--method music --memory 3 --blocks 5 --pilots-variable p --combiner zf"
    notes = issac_command("receive", *FLAGS.split(), "--channels=1", *unused.split()).stderr
    for flag in ("--spacing", *unused.split()[::2]):
        assert any(flag in line and "no effect" in line for line in notes.splitlines())


@pytest.mark.parametrize("fill", [0, np.nan, None])
def test_no_signal_gives_a_status_and_empty_arrays(fill):
    x = noise(np.random.default_rng(0), 6000) if fill is None else np.full(6000, fill)
    result = issac.receive(x, None, None, issac.Frame(0, 16, 100, 1, acquire=True, sps=2))
    assert (result.status, result.symbols.shape, result.channel.shape) == ("no_lock", (0,), (0, 1))
    assert "no lock" in result.warnings[-1]


@pytest.mark.parametrize(
    ("x", "options", "said"),
    [
        (np.ones((2000, 5)), {}, "16 elements and 4 chains"),
        (np.ones((16, 2000)), {}, "transpose"),
        (np.ones((100, 16)), {}, "too few"),
        ("x.npy", {}, "array of numbers"),
        (np.ones((2000, 16)), {"methd": "music"}, "no option methd"),
        (np.ones((2000, 16)), {"combiner": "egc"}, "mmse, zf, mrc"),
    ],
)
def test_what_is_wrong_is_named(x, options, said):
    with pytest.raises(issac.IssacError, match=said):
        issac.receive(x, ARRAY, CODEBOOK, PLAIN, **options)
