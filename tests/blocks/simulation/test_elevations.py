"""Simulated paths off the horizon, against phases worked out by hand."""

import json

import numpy as np
import pytest
from gnuradio.issac import Array, Frame, IssacError, Scene, load_ray_paths
from gnuradio.issac.sim.channel import Channel
from numpy.testing import assert_allclose
from support import json_lines

FRAME, PANEL = Frame(10, blocks=0), Array.grid(2, 2)


def arrivals(array, scene, frames=1):
    """Each frame's truth, and the elements' phases in degrees from element 0."""
    out = np.empty((frames * FRAME.length, array.elements), np.complex64)
    truths = Channel(array, FRAME, scene, snr_db=np.inf).propagate(np.ones(len(out)), out)
    out = out[:: FRAME.length]
    return [truth for truth, _ in truths], np.angle(out * out[:, :1].conj(), deg=True)


def test_a_path_below_the_horizon_reaches_the_upper_row_later():
    (truth,), (phases,) = arrivals(PANEL, Scene([-30], [1], elevations_deg=-30))
    column = -45 * 3**0.5  # 180° · sin(-30°) · cos(-30°)
    assert_allclose(phases, [0, column, -90, column - 90], atol=1e-3)
    assert (truth.angles_deg[0], truth.elevations_deg[0]) == (-30, -30)


def test_a_line_sees_only_the_angle_to_its_own_axis():
    _, (phases,) = arrivals(Array(2), Scene([90], [1], elevations_deg=60))
    assert_allclose(phases, [0, 90], atol=1e-3)


def test_an_interferer_has_its_own_elevation():
    scene = Scene([0], [1e-6], interferers_deg=[0], interferer_elevations_deg=30)
    assert_allclose(arrivals(PANEL, scene)[1], [[0, 0, 90, 90]], atol=0.01)


def test_a_rising_path_turns_back_at_the_edge_of_its_spread():
    scene = Scene([0], [1], elevations_deg=10, elevation_spread_deg=4, elevation_drift_deg=2)
    truths, _ = arrivals(PANEL, scene, 5)
    assert [truth.elevations_deg[0] for truth in truths] == [10, 12, 14, 12, 10]


def test_a_ray_file_gives_a_panel_its_elevations_and_a_line_its_cone_angles(tmp_path):
    # 45° from the zenith, and 45° anticlockwise from +X.
    ray = {"Delay": 0, "Gain": 0, "Phase": 0, "AOAEL": 45, "AOAAZ": 45}
    link = {"TX": 0, "RX": 1} | {key: [[value]] for key, value in ray.items()}
    (tmp_path / "rays.json").write_text(json.dumps(link))
    scene = Scene(rays=load_ray_paths(tmp_path / "rays.json"))
    (truth,), (phases,) = arrivals(PANEL, scene)
    assert_allclose([truth.angles_deg, truth.elevations_deg], [[-45], [45]])
    assert_allclose(phases[1:3], [-90, 90 * 2**0.5], atol=1e-3)
    (truth,), (phases,) = arrivals(Array(2), scene)
    assert_allclose([truth.angles_deg[0], phases[1]], [-30, -90], atol=1e-3)


def test_a_measured_pattern_has_no_elevations():
    angles = np.arange(-40, 41, 5)
    measured = Array.measured(angles, Array(4).steering(angles).T)
    with pytest.raises(IssacError, match="azimuths only"):
        arrivals(measured, Scene([0], [1], elevations_deg=10))


def test_simulate_steers_a_panel_in_both_angles(tmp_path):
    flags = "--grid 4x4 --angles=20,20 --elevations=-35,30 --snr 15 --frames 4"
    *_, ours = json_lines("simulate", *flags.split(), "--plot", tmp_path / "sky.png")
    assert ours["paths_found"] == 1
    assert ours["angle_rmse_deg"] < 1
    assert ours["snr_loss_db"] < 0.1
    assert (tmp_path / "sky.png").stat().st_size
