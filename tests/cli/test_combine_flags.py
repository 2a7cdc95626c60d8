"""What the flags of `combine` do, on links made by NumPy."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio import issac
from gnuradio.issac import cli
from support import noise
from waveforms import arriving, chirp, ofdm, snr_db_of, with_noise

STEPS = """
import numpy as np
def first_chain(channel):
    weights = np.zeros_like(channel.response)
    weights[:, 0] = 1 / channel.response[:, 0].conj()
    return weights
def raises(channel): return 1 / 0
def too_few(channel): return channel.response[:, :1]
def not_finite(channel): return channel.response * np.nan
"""


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def combine(tmp_path, monkeypatch, capsys):
    """Runs the command on samples. It returns the first stream, the reports and the messages."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)
    Path("mine.py").write_text(STEPS)

    def not_json(word):
        raise ValueError(f"{word} is not JSON")

    def run(x, flags="", status=0):
        np.save("x.npy", x)
        capsys.readouterr()
        ended = cli.main(f"combine x.npy --out s.cf32 --force --json {flags}".split())
        printed = capsys.readouterr()
        assert ended == status, printed.err
        lines = [json.loads(line, parse_constant=not_json) for line in printed.out.splitlines()]
        stream = None if status else np.fromfile("s.cf32", np.complex64)[:: _columns(len(x))]
        return stream, lines, printed.err

    return run


def _columns(samples):
    return Path("s.cf32").stat().st_size // 8 // samples


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("", {}),
        (
            "--spacing 0.5 --transmitters 2 --combiner zf",
            {"array": issac.Array(8), "transmitters": 2, "combiner": "zf"},
        ),
        (
            "--spacing 0.5 --rf-chains 4 --sweep 800 --hold 3000 --search",
            {
                "array": issac.Array(8),
                "codebook": issac.Codebook.staggered(8, 4),
                "frame": issac.Frame.holding(800, 3000),
                "search": True,
            },
        ),
    ],
    ids=["blind", "two users", "search"],
)
def test_the_command_and_the_function_give_the_same_numbers(flags, arguments, combine, rng):
    x = arriving(ofdm(rng, 9000), 8, 25, [20, -5], [1, 0.6], [0, 3.4])
    x = with_noise(rng, x + arriving(ofdm(rng, 9000), 8, 12, [-40]))
    _, lines, _ = combine(x, flags)
    result = issac.combine(x, **arguments)
    assert result.streams.any(axis=0).all()
    assert np.array_equal(np.fromfile("s.cf32", np.complex64), result.streams.ravel())
    printed = [line["snr_db"] for line in lines]
    assert printed == pytest.approx([report.snr_db for report in result.reports], abs=0.006)


def test_json_is_strict_and_has_every_key_even_with_no_signal(combine, rng):
    x = with_noise(rng, arriving(ofdm(rng, 8000), 4, 20, [20]))
    _, lines, _ = combine(x, "--spacing 0.5 --transmitters 2")
    keys = "sample transmitter status snr_db angles_deg delays dopplers powers_db"
    assert [set(line) for line in lines] == 2 * [set(keys.split())]
    heard, silent = lines
    assert (heard["status"], heard["angles_deg"]) == ("ok", [pytest.approx(20, abs=0.3)])
    assert (silent["status"], silent["snr_db"], silent["angles_deg"]) == ("no_signal", None, [])


@pytest.mark.parametrize("scale", [1e-30, 1e-11, 1e11, 1e30])
def test_the_output_has_the_inputs_level(scale, combine, rng):
    x = with_noise(rng, arriving(ofdm(rng, 5000), 4, 20, [20]))
    plain, scaled = combine(x)[0], combine(x * np.float32(scale))[0]
    assert np.std(scaled.astype(complex)) / scale == pytest.approx(np.std(plain), rel=0.01)


def test_a_calibration_needs_no_geometry(combine, rng):
    sent = noise(rng, 40_000)
    x = np.c_[3 * sent, 3j * np.roll(sent, 300)] + noise(rng, len(sent), 2)
    np.save("x.npy", x)
    assert cli.main(["calibrate", "x.npy", "--angle", "0", "--out", "c.json"]) == 0
    stream, _, said = combine(x, "--calibration c.json")
    late = max((0, 150, 300), key=lambda shift: abs(np.vdot(np.roll(sent, shift), stream)))
    assert snr_db_of(stream[400:-400], np.roll(sent, late)[400:-400]) > 12  # of 12.55; one has 9.5
    assert "no effect" not in said


def test_no_squelch_keeps_packets_that_are_below_the_noise(combine, rng):
    size, symbols, period = 512, 8, 24_000
    values = rng.integers(size, size=(6, symbols))
    sent = np.zeros((len(values), period), complex)
    sent[:, : symbols * size] = [np.hstack([np.roll(chirp(size), -v) for v in p]) for p in values]
    x = with_noise(rng, arriving(sent.ravel(), 4, -11, [20]))

    def share_decoded(stream):
        packets = stream.reshape(-1, period)[:, : symbols * size].reshape(-1, symbols, size)
        spectra = np.abs(np.fft.ifft(packets * chirp(size).conj()))
        return np.mean(spectra.argmax(axis=2) == values)

    (open_stream, _, _), (squelched, _, _) = combine(x, "--no-squelch"), combine(x)
    assert open_stream.all() and not squelched.all()
    assert share_decoded(open_stream) >= max(share_decoded(x[:, 0]), share_decoded(squelched))
    assert share_decoded(open_stream) > 0.9


@pytest.mark.parametrize(("angles", "is_noted"), [((20, -35), True), ((20, 20), False)])
def test_stations_that_take_turns_are_noted(angles, is_noted, combine, rng):
    turns = [arriving(ofdm(rng, 12_000), 4, 20, [angles[turn % 2]]) for turn in range(6)]
    _, _, said = combine(with_noise(rng, np.vstack(turns)), "--latency 4096")
    assert ("take turns" in said) == is_noted


@pytest.mark.parametrize("channels", [2, 4])
@pytest.mark.parametrize("flags", ["--wanted weaker", "--wanted 25", "--training t.npy"])
def test_the_wanted_one_is_heard_beside_a_stronger_jammer(flags, channels, combine, rng):
    sent = ofdm(rng, 20_000)
    np.save("t.npy", sent[3000:3512])
    wanted, jammer = arriving(sent, channels, 20, [25]), noise(rng, len(sent))
    x = with_noise(rng, wanted + arriving(jammer, channels, 40, [-30]))
    own, other = (
        np.exp(1j * np.pi * np.arange(channels) * np.sin(np.radians(a))) for a in (25, -30)
    )
    nulling_db = 20 + 10 * np.log10(1 - abs(np.vdot(own, other) / channels) ** 2)
    snr_db = snr_db_of(combine(x, flags)[0], sent)
    # With no spare channel, nothing refines what the training's 512 samples showed.
    assert snr_db > nulling_db - (1.5 if channels == 2 and "training" in flags else 1)


def test_each_combiner_does_what_its_name_says(combine, rng):
    sent, other = ofdm(rng, 12_000), ofdm(rng, 12_000)
    x = with_noise(rng, arriving(sent, 4, 26, [10]) + arriving(other, 4, 23, [-10]))
    snrs = {
        name: snr_db_of(combine(x, f"--spacing 0.5 --transmitters 2 --combiner {name}")[0], sent)
        for name in ("mmse", "zf", "mrc")
    }
    overlap = abs(np.exp(2j * np.pi * np.arange(4) * np.sin(np.radians(10))).mean()) ** 2
    nulling_db, matched_db = 26 + 10 * np.log10(1 - overlap), 3 - 10 * np.log10(overlap)
    assert [snrs["mmse"], snrs["zf"]] == pytest.approx(2 * [nulling_db], abs=0.6)
    assert snrs["mrc"] == pytest.approx(matched_db, abs=2)  # its leak varies with the noise found


def test_a_users_combiner_is_applied(combine, rng):
    x = with_noise(rng, arriving(sent := ofdm(rng, 6000), 4, 20, [10]))
    stream = combine(x, "--combiner mine.py:first_chain")[0]
    assert snr_db_of(stream, sent) == pytest.approx(20 - 6, abs=0.4)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("best", "mmse"),
        ("absent.py:f", "absent.py"),
        ("mine.py:absent", "absent"),
        ("mine.py:raises", "ZeroDivisionError"),
        ("mine.py:too_few", "shape"),
        ("mine.py:not_finite", "NaN"),
    ],
)
def test_a_faulty_combiner_is_named_and_leaves_no_file(name, said, combine, rng):
    x = with_noise(rng, arriving(ofdm(rng, 4000), 4, 20, [10]))
    error = combine(x, f"--combiner {name}", status=1)[2]
    assert said in error and name.split(":")[0] in error and "Traceback" not in error
    assert not list(Path().glob("*s.cf32*"))
