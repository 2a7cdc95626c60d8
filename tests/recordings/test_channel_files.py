"""Channels as other tools save them, against responses worked out here or by Sionna."""

import contextlib
import json

import numpy as np
import pytest
import scipy.io
from gnuradio import issac
from gnuradio.issac.cli import main
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from recordings.forms import refusal, save_mat73
from support import noise, shared

RATE, CARRIER = 1.2e9, 28e9
STREET = "sionna-rt/street_canyon_28ghz.npz"
BAND = np.linspace(-0.4, 0.4, 9)


def response(steps, array, frequencies=BAND, frame=0):
    scene = issac.Scene(rays=steps, sample_rate=RATE)
    return scene.draw(array, frame=frame).response(frequencies)


def error_db(found, wanted):
    """After the one complex gain that fits best."""
    fitted = found * np.vdot(found, wanted) / np.vdot(found, found)
    return 20 * np.log10(np.linalg.norm(fitted - wanted) / np.linalg.norm(wanted) + 1e-12)


def summed(gains, seconds):
    """(frequencies, elements) from (elements, paths), with the first delay taken out."""
    turns = RATE * BAND[:, None, None] * (seconds - np.min(seconds))
    return (gains * np.exp(-2j * np.pi * turns)).sum(axis=-1)


def sionnas_cfr(data, link):
    """(frequencies, elements), with the link's first delay taken out."""
    first = data["delay"][link][data["valid"][link]].min()
    offsets = data["cfr_offsets_hz"].astype(float)
    return (data["cfr"][0, :, link, 0, 0] * np.exp(2j * np.pi * offsets * first)).T


@pytest.mark.parametrize("link", [0, 17, 39])
def test_simulated_samples_agree_with_sionnas_own_cfr(link):
    data, time = np.load(shared(STREET)), np.arange(3000)
    scene = issac.Scene(rays=issac.load_ray_paths(shared(STREET), link), sample_rate=RATE)
    tones = np.exp(2j * np.pi * np.outer(time, data["cfr_offsets_hz"].astype(float) / RATE))
    samples = issac.propagate(tones.sum(axis=1), issac.Array(8), scene)
    measured = np.linalg.lstsq(tones[1000:2000], samples[1000:2000], rcond=None)[0]
    assert error_db(measured, sionnas_cfr(data, link)) < -40


def test_so_do_its_paths_on_our_own_panel():
    data = np.load(shared(STREET))
    array = issac.Array.at(data["element_positions_m"] * CARRIER / 299_792_458)
    for link in range(40):
        steps = issac.load_ray_paths(shared(STREET), link, variable="gain")
        found = response(steps, array.with_elevations(-90, 90), data["cfr_offsets_hz"] / RATE)
        assert error_db(found, sionnas_cfr(data, link)) < -40


def test_a_panels_elements_are_put_in_our_order():
    places = np.load(shared(STREET))["element_positions_m"]
    order = np.lexsort((places[:, 1], places[:, 2]))  # by height, then along the row
    plain, panel = (issac.load_ray_paths(shared(STREET), rows=rows)[0] for rows in (1, 2))
    assert_allclose(panel.gains, plain.gains[:, order])


def test_each_element_keeps_its_own_delays_in_the_near_field():
    path = shared("sionna-rt/near_field_256.npz")
    gains, seconds = (np.load(path)[key].squeeze() for key in ("cir_a", "cir_tau"))
    found = response(issac.load_ray_paths(path), issac.Array(256))
    assert error_db(found, summed(gains, seconds.astype(float))) < -60


@pytest.mark.parametrize("names", [("a", "tau"), ("arr_0", "arr_1")])
def test_a_downlink_with_several_users_and_time_steps(names, tmp_path):
    rng = np.random.default_rng(0)
    a, tau = noise(rng, 3, 2, 1, 6, 4, 2), rng.uniform(0, 2e-8, (3, 1, 4))
    tau[2, 0, 1] = -1
    np.savez(tmp_path / "x.npz", **dict(zip(names, (a, tau), strict=True)))
    steps = issac.load_ray_paths(tmp_path / "x.npz", 5)  # the last user's second antenna
    wanted = summed(a[2, 1, 0][:, [0, 2, 3], 1], tau[2, 0, [0, 2, 3]])
    assert error_db(response(steps, issac.Array(6), frame=1), wanted) < -80


@pytest.mark.parametrize("save", [lambda path, **v: scipy.io.savemat(path, v), save_mat73])
@pytest.mark.parametrize(
    "names", [("coeff", "delay"), ("channel_00001_Coeffs", "channel_00001_Delays")]
)
@pytest.mark.parametrize("snapshots", [1, 3])
@pytest.mark.parametrize("is_individual", [False, True])
def test_quadriga(save, names, snapshots, is_individual, tmp_path):
    rng = np.random.default_rng(1)
    coeff = noise(rng, 2, 5, 4, snapshots)
    delay = rng.uniform(0, 2e-8, coeff.shape if is_individual else (4, snapshots))
    wanted = summed(coeff[1, ..., -1], delay[1, ..., -1] if is_individual else delay[:, -1])
    stored = [v[..., 0] if v.ndim == 4 and snapshots == 1 else v for v in (coeff, delay)]
    save(tmp_path / "x.mat", **dict(zip(names, stored, strict=True)))
    steps = issac.load_ray_paths(tmp_path / "x.mat", 1)
    assert len(steps) == snapshots
    assert error_db(response(steps, issac.Array(5), frame=snapshots - 1), wanted) < -80


@pytest.mark.parametrize("ending", ["npz", "mat"])
def test_deepmimo(ending, tmp_path):
    second = {"power": [-80, -86], "phase": [0, 90], "delay": [1e-7, 1.1e-7], "aoa_az": [-30, 20]}
    second |= {"aoa_el": [90, 120], "aod_az": [150, -160], "aod_el": [90, 60]}
    for key, row in second.items():
        values = np.array([[np.nan] * 3, [*row, np.nan]], np.float32)
        path = tmp_path / f"{key}_t000_tx000_r001.{ending}"
        np.savez_compressed(path, **{key: values}) if ending == "npz" else scipy.io.savemat(
            path, {key: values}
        )
    (paths,) = issac.load_ray_paths(tmp_path, 1)
    assert_allclose(paths.gains, [1e-4, 10**-4.3 * 1j], rtol=1e-5)
    assert_allclose(paths.delays_s, second["delay"], rtol=1e-6)
    assert_allclose(paths.directions_deg, [[30, -20], [0, -30]])
    (paths,) = issac.load_ray_paths(path, 1, array_at="transmitter", boresight_deg=180)
    assert_allclose(paths.directions_deg, [[30, -20], [0, 30]])
    assert "link 0 has no path" in refusal(tmp_path, call=issac.load_ray_paths)
    (tmp_path / f"phase_t000_tx000_r001.{ending}").unlink()
    assert "phase_t000_tx000_r001" in refusal(path, 1, call=issac.load_ray_paths)


@pytest.mark.parametrize(
    "text",
    [
        "angle_deg,gain,delay_ns\n20,1,0\n-35.5,0.1j,2\n",
        "Run 3\n\nPower (dB);Azimuth [°];Delay (µs);Phase °\n0;20;0;0\n-20;-35,5;0,002;90",
        'angle,gain,delay_ps,notes\n20,1,0,\n-35.5,0.1j,"2,000.0",\n',
        "# AoA re im tau\n20 1 0 0\n-35.5 0 0.1 2e-9\n",
        ",angle,type,gainDb,phaseRad,delay\n0,20,LOS,0,0,0\n1,-35.5,wall,-20,1.570796,2e-9\n",
        "angle\tpath loss\tphase\tdelay\ndeg\tdB\tdeg\tns\n20\t0\t0\t0\n-35.5\t20\t90\t2\n",
    ],
)
def test_a_list_of_paths_as_people_save_it(text, tmp_path):
    (tmp_path / "x.csv").write_text(text, "utf-16")
    (paths,) = issac.load_ray_paths(tmp_path / "x.csv")
    assert_allclose(paths.angles_deg, [20, -35.5])
    assert_allclose(paths.gains, [1, 0.1j], atol=1e-6)
    assert_allclose(paths.delays_s, [0, 2e-9])


def test_a_list_may_have_steps_ranges_and_delays_in_samples(tmp_path):
    (tmp_path / "x.csv").write_text("step,angle,delay_samples,range_m\n0,1,2,3\n1,5,0,0\n1,9,4,6\n")
    first, second = issac.load_ray_paths(tmp_path / "x.csv", frequency=2.99792458e9)
    assert (first.angles_deg, first.delays, first.ranges) == (1, 2, pytest.approx(30))
    assert_allclose([second.delays, second.ranges], [[0, 4], [np.inf, 60]])


@pytest.mark.parametrize("kind", ["taps", "subcarriers", "ascending"])
@pytest.mark.parametrize("form", ["plain", "stacked", "transposed", "csv"])
def test_a_matrix_is_recognised(kind, form, tmp_path, capsys):
    gains, delays = noise(np.random.default_rng(2), 6, 3), np.array([0, 1.4, 3.3])
    frequencies = np.fft.fftfreq(32)
    wanted = np.exp(-2j * np.pi * np.outer(frequencies, delays)) @ gains.T
    matrix = {"taps": np.fft.ifft(wanted.T), "ascending": np.fft.fftshift(wanted.T, 1)}
    matrix, path = matrix.get(kind, wanted.T), tmp_path / f"x.{'csv' if form == 'csv' else 'npy'}"
    if form == "csv":
        np.savetxt(path, matrix, delimiter=",")
    else:
        np.save(path, {"plain": matrix[None], "stacked": [matrix] * 2}.get(form, matrix.T))
    steps = issac.load_ray_paths(path, int(form == "stacked"), elements=6)
    assert error_db(response(steps, issac.Array(6), frequencies), wanted) < -80
    assert "read as 6 elements with 32" in capsys.readouterr().err


def test_measured_csi(capsys):
    path = shared("kuleuven/line.npy")
    for link, wanted in enumerate(np.load(path)):
        found = response(
            issac.load_ray_paths(path, link), issac.Array(64), np.arange(-50, 50) / 100
        )
        assert error_db(found, wanted.T) < -80


ONES = np.ones((1, 4, 1, 1, 3, 1), complex)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("20,1,0\n-35,0.5,2\n", "needs a header"),
        ("angle,gain\n20,0\n-35,-6\n", "add db or linear"),
        ("angle,delay\n20,0\n-35,12\n", "add s, us, ns or samples"),
        ("angle,phase\n20,0\n-35,2\n", "add deg or rad"),
        ("angle,gain,power_db\n20,1,0\n", "give the gains once"),
        ("aoa_az,aoa_el\n20,80\n", "from the zenith"),
        ("angle,range_m\n20,5\n", "--frequency"),
        ("angle,gain\n20,1\n30,#N/A\n", "line 3"),
        ('angle,delay_ns\n20,1.5\n30,"1,250"\n', "may be thousands"),
        ({"a": ONES}, "no delays"),
        ({"a": ONES, "tau": np.zeros((1, 1, 2))}, "are not Sionna's"),
        ({"a": ONES, "tau": -np.ones((1, 1, 3))}, "has no path"),
        ({"a": ONES, "tau": np.ones((1, 1, 3))}, "in seconds"),
        ({"a": ONES * np.nan, "tau": np.zeros((1, 1, 3))}, "not finite"),
        ({"x": ONES, "y": ONES}, "--ray-variable"),
        ({"x": noise(np.random.default_rng(0), 8, 16)}, "--ray-matrix"),
        ({"x": np.ones((4, 4))}, "real"),
    ],
)
def test_a_bad_file_gets_its_cause(contents, cause, tmp_path):
    path = tmp_path / ("x.csv" if isinstance(contents, str) else "x.npz")
    path.write_text(contents) if isinstance(contents, str) else np.savez(path, **contents)
    assert cause in refusal(path, call=issac.load_ray_paths)


def test_simulate_takes_the_number_of_elements_from_the_file(tmp_path, capsys):
    np.save(tmp_path / "h.npy", np.exp(1j * np.arange(12))[:, None] * [1, 0.2j, 0])
    words = f"simulate --rays {tmp_path}/h.npy --ray-matrix taps --frames 2 --snr 10 --json"
    assert main(words.split()) == 0
    assert json.loads(capsys.readouterr().out.splitlines()[0])["chains"] == 12
    assert main([*words.split(), "--elements=16"]) == 1
    assert "12" in capsys.readouterr().err


NAMES = ["a tau", "coeff delay", "h", "gain delay phi_r theta_r", "power phase delay aoa_az aoa_el"]
SHAPES = st.lists(st.sampled_from([0, 1, 1, 2, 2, 3]), max_size=7)


@settings(max_examples=150)
@given(st.sampled_from(NAMES), SHAPES, st.none() | SHAPES, st.integers(0, 2), st.integers(1, 2))
def test_arrays_of_any_shape_are_read_or_refused(tmp_path_factory, names, shape, other, link, rows):
    first, *rest = names.split()
    values = {name: np.full(shape if other is None else other, 1e-8) for name in rest}
    path = tmp_path_factory.mktemp("shapes") / "x.npz"
    np.savez(path, **values, **{first: np.full(shape, 1j)})
    with contextlib.suppress(issac.IssacError):
        steps = issac.load_ray_paths(path, link, rows=rows, matrix="subcarriers")
        assert np.isfinite(steps[0].gains).all() and issac.Scene(rays=steps, sample_rate=RATE)
