"""Files of positions, and of measured responses."""

from pathlib import Path

import numpy as np
import pytest
from gnuradio.issac import Array, IssacError, load_pattern, load_positions
from gnuradio.issac.recordings import save_pattern
from numpy.testing import assert_allclose
from scipy.io import savemat
from support import line_steering

ANGLES = np.arange(-40, 41, 10)
RESPONSES = line_steering(4, ANGLES).T
POSITIONS = [[0, 0, 0], [0, -0.5, 0], [0, 0, 0.5], [0, -0.5, 0.5]]


def assert_is_the_line(array):
    steering = array.steering(17)
    assert_allclose(steering / steering[0], line_steering(4, 17), atol=2e-3)


@pytest.mark.parametrize(
    "text",
    [
        "0,0,0\n0,-0.5,0\n0,0,0.5\n0,-0.5,0.5\n",
        "\ufeffx;y;z\r\n0;0;0\r\n0;-0,5;0\r\n0;0;0,5\r\n0;-0,5;0,5\r\n",
        "# a 2 x 2 panel\nz y\n0 0\n0 -0.5\n0.5 0\n0.5 -0.5\n",
        "element,y (λ),z (λ)\n1,0,0\n2,-0.5,0\n3,0,0.5\n4,-0.5,0.5\n",
    ],
)
def test_positions_from_a_table(text, tmp_path):
    (tmp_path / "p.csv").write_text(text)
    assert load_positions(tmp_path / "p.csv").tolist() == POSITIONS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x (mm),y (mm)\n0,0\n0,5\n", "wavelength"),
        ("x,y,z\n0,0,\n0,1,\n", "columns"),
        ("1j,0\n0,1\n", "real"),
    ],
)
def test_what_are_not_positions_is_refused(text, cause, tmp_path):
    (tmp_path / "p.csv").write_text(text)
    with pytest.raises(IssacError, match=cause):
        load_positions(tmp_path / "p.csv")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("p.npz", lambda path, arrays: np.savez(path, **arrays)),
        ("p.npz", lambda path, arrays: np.savez_compressed(path, **arrays, notes="chamber")),
        ("p.mat", savemat),
    ],
)
def test_a_pattern_as_users_save_it(name, save, tmp_path):
    save(tmp_path / name, {"angles_deg": ANGLES, "responses": np.asfortranarray(RESPONSES)})
    assert_is_the_line(load_pattern(tmp_path / name))


def test_a_pattern_comes_back_as_it_was_saved(tmp_path):
    save_pattern(tmp_path / "p.npz", Array.measured(ANGLES, RESPONSES).at_carrier(28e9))
    assert_is_the_line(load_pattern(tmp_path / "p.npz"))
    assert_allclose(load_pattern(tmp_path / "p.npz").carrier, 28e9)


def test_a_pattern_of_version_1_opens():
    array = load_pattern(Path(__file__).parent / "stored/pattern-1.npz")
    assert_is_the_line(array)
    assert_allclose([*array.sector_deg, array.carrier], [-40, 40, 28e9])


@pytest.mark.parametrize(
    ("arrays", "cause"),
    [
        ({"angles": ANGLES, "responses": RESPONSES}, "not angles, responses"),
        ({"angles_deg": ANGLES, "responses": RESPONSES, "version": 2}, "update"),
        ({"angles_deg": ANGLES, "responses": RESPONSES, "elevations_deg": ANGLES}, "azimuth cut"),
        ({"angles_deg": ANGLES, "responses": RESPONSES.astype(object)}, "not angles_deg"),
    ],
)
def test_what_is_no_pattern_file_is_refused(arrays, cause, tmp_path):
    np.savez(tmp_path / "p.npz", **arrays)
    with pytest.raises(IssacError, match=f"p.npz: .*{cause}"):
        load_pattern(tmp_path / "p.npz")
