"""Codebooks and pilots."""

import numpy as np
import pytest
from gnuradio.issac.recordings import load_codebook, load_pilots, load_training
from recordings.forms import ARRAY_FILES, refusal, snapshots
from support import shared


@pytest.fixture
def csv(tmp_path):
    def saved(text, encoding="utf-8"):
        (tmp_path / "x.csv").write_bytes(text.encode(encoding))
        return tmp_path / "x.csv"

    return saved


def test_a_real_spreadsheet_gives_the_same_beams_as_its_array():
    weights = load_codebook(shared("mmrapid/codebook_phases_deg.csv"))
    np.testing.assert_allclose(weights / 6, np.load(shared("mmrapid/codebook.npy")), atol=1e-6)


@pytest.mark.parametrize("name", ARRAY_FILES)
def test_array_files(tmp_path, name):
    weights = snapshots(15, 2).reshape(3, 5, 2)
    ARRAY_FILES[name](tmp_path / name, weights)
    assert np.array_equal(load_codebook(tmp_path / name), weights)
    ARRAY_FILES[name](tmp_path / name, weights.ravel())
    assert np.array_equal(load_pilots(tmp_path / name), weights.ravel())


def test_hints_shape_a_table(tmp_path):
    beams = snapshots(4, 5)
    for table in (beams, beams.T):
        np.save(tmp_path / "x.npy", table)
        weights = load_codebook(tmp_path / "x.npy", elements=5, chains=2)
        assert weights.shape == (2, 5, 2)
        assert np.array_equal(weights[1, :, 0], beams[2])
    assert "6 elements" in refusal(tmp_path / "x.npy", elements=6, call=load_codebook)
    assert "3 chains" in refusal(tmp_path / "x.npy", chains=3, call=load_codebook)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "0,22.5,-90\n180,45,90",
        "Ant1;Ant2;Ant3\r\n0;22,5;-90\r\n180;45;90\r\n;;\r\n",
        "sep=;\n0;22,5;-90\n180;45;90\n",
        'Beams, as measured\n\na,b,c,\n0,"22,5",-90,\n180,45,90,\n',
        "\t0\t22.5\t-90\r\t180\t45\t90\r",
        "# saved by a script\n  0.0e+00   2.25e+01  -9.0e+01\n  180 45 90\n",
        ",0,1,2\n0,0,22.5,-90\n1,180,45,90\n",
        "0,1,2\n0,22.5,-90\n180,45,90\n",
        "state,a,b,c\n1,0,22.5,-90\n2,180,45,90\n",
        "Ant10,Ant1,Ant2,note\n-90,0,22.5,checked\n90,180,45,new\n",
        "left,0°,22.5°,-90°\nright,180°,45°,90°\n",
        "phase_rad\n0,0.3926991,-1.5707963\n3.1415927,0.7853982,1.5707963\n",
    ],
)
def test_phases_as_spreadsheets_save_them(csv, text, encoding):
    expected = np.exp(1j * np.radians([[0, 22.5, -90], [180, 45, 90]]))
    np.testing.assert_allclose(load_codebook(csv(text, encoding))[..., 0], expected, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "symbols"),
    [
        ("1+2j,-0.5-1e-1J,3", [1 + 2j, -0.5 - 0.1j, 3]),
        ("i\n-i\n1-i\n1", [1j, -1j, 1 - 1j, 1]),
        ("i,-i,1,-1", [1j, -1j, 1, -1]),
        (" (1.0e+00+2.0e+00j)\n (3+-4j)\n", [1 + 2j, 3 - 4j]),
        ("1.0000 + 2.0000i   3.0000 - 4.0000i", [1 + 2j, 3 - 4j]),
        ("1 + 2i\n3 - 4i", [1 + 2j, 3 - 4j]),
        ("0,5+1,5i\n-1\n1\n1\n1", [0.5 + 1.5j, -1, 1, 1, 1]),
        ("I,Q\n1,2\n3,4", [1 + 2j, 3 + 4j]),
        ("imag;real\n0,5;2\n3;4", [2 + 0.5j, 4 + 3j]),
        ("0.5,-0.5\n-1,0", [0.5 - 0.5j, -1]),
        ("1\n-1\n-1", [1, -1, -1]),
        ("1,1,1,1", [1, 1, 1, 1]),
        ("-3,1,3,-1", [-3, 1, 3, -1]),
        ("0,90,180,270", [1, 1j, -1, -1j]),
        ("real\n100\n-100", [100, -100]),
    ],
)
def test_pilots(csv, text, symbols):
    np.testing.assert_allclose(load_pilots(csv(text)), symbols, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("a,b\n", "no rows of numbers"),
        ("0,1,1,0", "amplitudes or phases"),
        ("0,1.5708,3.1416", "amplitudes or phases"),
        ("1000,-1000,1000", "amplitudes or degrees"),
        ("22,5\n67,5", "decimal commas"),
        ("mag,phase\n1,90\n1,-90", "real and imaginary"),
        ("0,9O,180\n0,90,180", "line 1 has '9O'"),
        ("9O\n180\n90", "line 1 has '9O'"),
        ("nan\n180\n90", "line 1 has 'nan'"),
        ("0\n#DIV/0!\n90", "line 2"),
        ("0,90,180\n0,90", "line 2 has 2 values"),
        ("0,90,180\n0,90,0", "shape is (2, 3)"),
        ("90\n(45)", "line 2 has '(45)'"),
        ("Ant1,Ant2,Ant3\n0,90,", "no value under 'Ant3'"),
        ("1e99,1j", "not finite"),
    ],
)
def test_refusals_name_their_cause(csv, text, cause):
    assert cause in refusal(csv(text), call=load_pilots)


def test_training_is_complex_columns_or_one_headed_pair(csv):
    assert load_training(csv("a,b\n1+2j,3j\n4,5\n6,7")).tolist() == [[1 + 2j, 3j], [4, 5], [6, 7]]
    assert load_training(csv("I;Q\n1;2\n0,5;-3\n4;0")).tolist() == [[1 + 2j], [0.5 - 3j], [4]]
    assert '"re,im"' in refusal(csv("1.5,2\n0.5,-3\n4,0"), call=load_training)


def test_a_file_sinks_output_serves_as_training(tmp_path):
    np.array([1 + 2j, -3j, 4], np.complex64).tofile(tmp_path / "t.cf32")
    assert load_training(tmp_path / "t.cf32").tolist() == [[1 + 2j], [-3j], [4]]
