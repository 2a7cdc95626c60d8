"""`issac.combine` on arrays in memory."""

import numpy as np
import pytest
from gnuradio import issac
from support import noise
from waveforms import arriving, ofdm, snr_db_of, with_noise


@pytest.fixture(scope="module")
def link():
    rng = np.random.default_rng(0)
    sent = ofdm(rng, 6000)
    return sent, with_noise(rng, arriving(sent, 4, 20, [25]))


def test_a_link_through_32_elements_and_4_chains_takes_five_lines():
    sent = ofdm(np.random.default_rng(0), 20_000)
    array, scene = issac.Array(32), issac.Scene([-20, 35], [1, 0.7j])
    x = issac.propagate(sent, array, scene, snr_db=0)
    result = issac.combine(x, array, issac.Codebook.staggered(32, 4), issac.Frame.holding())
    stream = result.streams[:, 0]

    bound_db = 10 * np.log10(32 * (1 + 0.7**2))
    assert result.streams.shape == (20_000, 1)
    assert snr_db_of(stream[1600:], sent[1600:]) == pytest.approx(bound_db, abs=0.4)
    assert (result.status, result.warnings, result.beams.shape) == (("ok",), (), (1, 32, 4))
    assert result.snr_db[0] == pytest.approx(bound_db, abs=1.5)
    assert sorted(result.paths[0].angles_deg) == pytest.approx([-20, 35], abs=0.3)


@pytest.mark.parametrize("scale", [1e-30, 1e-10, 1e-7, 1e7, 1e10, 1e30, 1e-200, 1e200])
def test_the_streams_have_the_inputs_level_where_float32_holds_it(link, scale):
    sent, x = link
    plain, scaled = (issac.combine(each).streams[:, 0] for each in (x, x.astype(complex) * scale))
    scaled = scaled.astype(complex)
    assert snr_db_of(scaled, sent) == pytest.approx(20, abs=0.4)
    if 1e-35 < scale < 1e35:
        assert np.std(scaled) / scale == pytest.approx(np.std(plain), rel=0.01)


BOOK = issac.Codebook.staggered(4, 2)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"x": "x.npy"}, "an array of numbers"),
        ({"x": np.ones((4, 5000))}, "transpose"),
        ({"x": np.ones((0, 4))}, "shape"),
        ({"array": 4}, "must be an issac.Array"),
        ({"array": BOOK}, "must be an issac.Array"),
        ({"array": issac.Array(8)}, "4 channels, but the array has 8"),
        ({"array": issac.Array(8), "codebook": BOOK}, "codebook is for 4 elements"),
        ({"codebook": BOOK.weights}, "must be an issac.Codebook"),
        ({"frame": 1600}, "must be an issac.Frame"),
        ({"codebook": BOOK, "frame": issac.Frame.holding(8000, 100)}, "within the first sweep"),
        ({"codebook": BOOK, "frame": issac.Frame(800, blocks=0)}, "never holds its beams"),
        ({"codebook": BOOK, "beams": "best"}, "choice of beams"),
        ({"users": 2}, "no option users"),
        ({"array": issac.Array(4), "codebook": BOOK, "slots": 2}, "no option slots"),
        ({"search": True}, "needs beams to steer"),
        ({"method": "music"}, "needs the array"),
        ({"array": issac.Array(4), "method": "musik"}, "musik"),
        ({"transmitters": "2"}, "number of transmitters"),
        ({"transmitters": 2}, "give the array, or the training"),
        ({"training": "t.npy"}, "training must be an array"),
        ({"training": [[1, 2], [3]]}, "training must be an array"),
        ({"subcarriers": 16}, "give the training"),
        ({"wanted": 20}, "geometry"),
        ({"wanted": "louder"}, "'weaker'"),
        ({"combiner": lambda channel: channel.response[:1, :1]}, "shape"),
    ],
)
def test_a_wrong_argument_is_named(link, arguments, said):
    with pytest.raises(issac.IssacError, match=said):
        issac.combine(**{"x": link[1]} | arguments)


def test_noise_gives_zeros_and_says_so(capsys):
    result = issac.combine(noise(np.random.default_rng(0), 5000, 4))
    assert (result.status, result.paths, result.streams.any()) == (("no_signal",), (None,), False)
    assert "only zeros" in result.warnings[0] in capsys.readouterr().err
