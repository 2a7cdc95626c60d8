"""Files whose metadata, framing, shape or level once gave a wrong result or a refusal."""

import struct

import numpy as np
import pytest
import scipy.io
from gnuradio import issac
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from recordings.forms import described, read_all, refusal, save_mat73, sigmf_pair, snapshots
from support import line_steering, noise, received

X = received(np.random.default_rng(0), line_steering(3, 20)[:, 0], 4000, 1, 0.1).astype("c8")
TONE = np.outer(np.exp(0.3j * np.arange(4000)), line_steering(3, 20)).astype("c8")


def dated_channels(folder, columns, microseconds, indices=(0, 0, 0), rate=1e6):
    captures = [
        {"core:datetime": f"2025-03-01T12:00:00.{time:06d}Z", "core:global_index": index}
        for time, index in zip(microseconds, indices, strict=True)
    ]
    header = {"core:sample_rate": rate} if rate else {}
    return [
        sigmf_pair(folder / f"ch{m}", column[:, None], header, [capture | {"core:sample_start": 0}])
        for m, (column, capture) in enumerate(zip(columns, captures, strict=True))
    ]


@pytest.mark.parametrize("samples", [X, TONE])
@pytest.mark.parametrize("times", [(0, 412, 977), (0, 250_000, 600_000)])
@pytest.mark.parametrize(
    "options", [{}, {"rate": 30.72e6}, {"rate": None}, {"indices": (7, 7, 7)}], ids=str
)
def test_times_of_writing_shift_no_channel(samples, times, options, tmp_path):
    assert_array_equal(read_all(dated_channels(tmp_path, samples.T, times, **options)), samples)


@pytest.mark.parametrize("rate", [1e6, None])
def test_nor_do_they_if_one_file_is_shorter(rate, tmp_path):
    columns = [X[:, 0], X[:3900, 1], X[:, 2]]
    files = dated_channels(tmp_path, columns, (0, 412, 977), rate=rate)
    assert_array_equal(read_all(files), X[:3900])


@pytest.mark.parametrize(
    ("times", "indices"), [((0, 41, 97), (0, 0, 0)), ((0, 5000, 9000), (100, 141, 197))]
)
def test_true_starts_are_confirmed_by_the_samples(times, indices, tmp_path):
    columns = [X[start : start + 3000, m] for m, start in enumerate((0, 41, 97))]
    assert_array_equal(read_all(dated_channels(tmp_path, columns, times, indices)), X[97:3000])


def vrt(order, header, streams, counts=True):
    """Signal data packets of 100 samples, after a context packet."""
    parts = (1000 * X.view("f4")).astype(order + "i2").reshape(-1, 200)
    extra = bool(header >> 28) + 3 * bool(header >> 20 & 0xF)  # a stream, and time stamps
    packets = [struct.pack(f"{order}4I", 0x4 << 28 | 4, 0, 0, 0)]
    for n, payload in enumerate(parts):
        first = header | counts * (n // streams % 16) << 16 | 101 + extra
        words = [first, n % streams, 1_700_000_000, 0, n][: 1 + extra]
        packets.append(struct.pack(f"{order}{len(words)}I", *words) + payload.tobytes())
    return b"".join(packets)


@pytest.mark.parametrize(
    "contents",
    [
        vrt(">", 0x10600000, 1),
        vrt(">", 0x10600000, 4)[:-50],
        vrt("<", 0x10000000, 2)[16:],
        vrt(">", 0x10600000, 1, counts=False),
        vrt(">", 0, 1),
        bytes.fromhex("d4c3b2a1") + bytes(100),
    ],
    ids=range(6),
)
def test_packets_are_not_read_as_samples(contents, tmp_path):
    (tmp_path / "x.bin").write_bytes(contents)
    assert "VITA-49" in refusal(tmp_path / "x.bin", format="ci16_be", channels=4)


@given(
    st.sampled_from(["<i2", ">i2", "i1", "<f4"]),
    st.sampled_from([1, 8, 30, 100]),
    st.sampled_from([0, 1 / 8, 1 / 100, 0.01234]),
    st.sampled_from([0, 0.01, 1]),
    st.integers(0, 999),
)
def test_samples_are_not_taken_for_packets(tmp_path_factory, dtype, level, cycles, spread, seed):
    rng, path = np.random.default_rng(seed), tmp_path_factory.mktemp("raw") / "x.bin"
    tone = np.exp(2j * np.pi * (cycles * np.arange(10**5) + seed / 8))
    (level * (tone + spread * noise(rng, 10**5))).view(float).astype(dtype).tofile(path)
    assert described(path, format="ci8", channels=1).length


@pytest.mark.parametrize("shape", [(1, 40, 4), (40, 1, 4, 1), (1, 1, 40, 1, 4)])
@pytest.mark.parametrize("kind", ["npy", "mat", "mat73"])
def test_axes_of_length_one_are_ignored(shape, kind, tmp_path):
    path, values = tmp_path / f"x.{kind[:3]}", snapshots().reshape(shape)
    if kind == "npy":
        np.save(path, values)
    elif kind == "mat":
        scipy.io.savemat(path, {"x": values})
    else:
        save_mat73(path, x=values)
    with issac.open_recording(path) as recording:
        assert_array_equal(recording.read(0, 40), snapshots())
        assert_array_equal(recording.read(7, 5), snapshots()[7:12])


def test_so_are_those_of_side_files(tmp_path):
    np.save(tmp_path / "w.npy", np.ones((1, 5, 8, 2), complex))
    np.save(tmp_path / "p.npy", np.ones((1, 8, 3)))
    assert issac.load_codebook(tmp_path / "w.npy").shape == (5, 8, 2)
    assert issac.load_positions(tmp_path / "p.npy").shape == (8, 3)


@pytest.mark.parametrize(("exponent", "outlier"), [(0, 1e30), (-100, 1), (100, 1e-30)])
@pytest.mark.parametrize("is_burst", [False, True])
def test_the_level_is_set_exactly_and_not_by_one_outlier(exponent, outlier, is_burst, tmp_path):
    clean = X * (abs(np.arange(4000) - 150) < 50)[:, None] if is_burst else X
    samples = clean * np.float32(2.0**exponent)
    samples[0, 0] = outlier
    np.save(tmp_path / "x.npy", samples)
    read = read_all(tmp_path / "x.npy", condition=True)[1:]
    assert any(np.array_equal(read, clean[1:] * factor) for factor in (0.5, 1, 2))


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_the_estimator_needs_no_rescaling(scale):
    paths = issac.Estimator(issac.Array(3))(scale * X)
    assert paths.status == ["ok"] and paths.angles_deg[0, 0] == pytest.approx(20, abs=0.2)
