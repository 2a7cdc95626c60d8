"""`--pattern`, and `calibrate` at several angles."""

import numpy as np
import pytest
from gnuradio.issac import Codebook
from numpy.testing import assert_allclose
from support import issac_command, json_lines, line_steering, received, shared, through


def flawed(angle):
    """Eight elements whose errors change with the angle, so that one calibration cannot serve."""
    rng = np.random.default_rng(0)
    phases = rng.uniform(-3, 3, 8) + rng.uniform(-0.8, 0.8, 8) * np.radians(angle)
    return line_steering(8, angle)[:, 0] * np.exp(1j * phases)


def test_talon_through_its_measured_pattern():
    flags = ["--pattern", shared("talon/pattern32.npz"), "--frame", 1, "--paths", 1]
    found = [
        line["angles_deg"][0] for line in json_lines("analyze", shared("talon/pan32.npy"), *flags)
    ]
    errors = found - np.loadtxt(shared("talon/pan32_truth_deg.txt"))
    assert np.sqrt(np.mean(errors**2)) <= 1.5


@pytest.mark.parametrize("is_swept", [False, True])
def test_a_pattern_from_five_captures_finds_an_angle_between_them(is_swept, tmp_path):
    rng, angles = np.random.default_rng(1), [-50, -25, 0, 25, 50, 36.0]
    captures = [received(rng, flawed(angle), 4000, noise_power=0.01) for angle in angles]
    flags = []
    if is_swept:  # and all in one recording
        flags = ["--elements", 8]
        captures = [through(Codebook.staggered(8, 2).weights, x) for x in captures]
        captures = [np.concatenate(captures[:-1]), captures[-1]]
    files = [tmp_path / f"{index}.npy" for index in range(len(captures))]
    for file, capture in zip(files, captures, strict=True):
        np.save(file, capture)
    out = tmp_path / "pattern.npz"
    rows = json_lines("calibrate", *files[:-1], "--angle=-50:50:25", "--out", out, *flags)
    assert [row["angle_deg"] for row in rows] == angles[:-1]
    (line,) = json_lines("analyze", files[-1], "--pattern", out, *flags)
    assert line["status"] == "ok"
    assert_allclose(line["angles_deg"][0], 36, atol=0.2)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("calibrate x.npy --angle 0,10,20 --out c.json", ".npz"),
        ("calibrate x.npy --angle 0,10,20 --out p.npz", "divide evenly"),
        ("calibrate x.npy x.npy --angle 0,10,20 --out p.npz", "as many angles"),
        ("analyze x.npy --pattern x.npy", "angles_deg and responses"),
        ("analyze x.npy --pattern four.npz", "4 elements, but there are 8"),
    ],
)
def test_mistakes_are_named(words, cause, tmp_path):
    np.save(tmp_path / "x.npy", received(np.random.default_rng(0), flawed(0), 100))
    np.savez(tmp_path / "four", angles_deg=[0, 1, 2], responses=line_steering(4, [0, 1, 2]).T)
    result = issac_command(*words.split(), cwd=tmp_path)
    assert result.returncode == 1 and cause in result.stderr
    assert not (tmp_path / "p.npz").exists()
