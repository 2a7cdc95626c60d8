"""The clustered channels against what TR 38.901 says of them."""

import json

import numpy as np
import pytest
from gnuradio import issac
from gnuradio.issac import Array, Scene
from numpy.testing import assert_allclose
from support import shared

MODELS, PANEL, TONES = "ABCDE", Array.grid(2, 2), np.fft.fftfreq(16)


def draws(count, array=PANEL, **options):
    scene = Scene(**{"element_pattern": "isotropic"} | options)
    return [scene.draw(array, seed) for seed in range(count)]


def rms_spread(values, powers):
    return np.sqrt(np.cov(values, aweights=powers, ddof=0))


@pytest.mark.parametrize("model", MODELS)
def test_the_impulse_response_has_the_delay_spread_asked_for(model):
    # A Gaussian pulse's power has a variance of width² / 2, which adds to the channel's.
    rate, spread, width = 1e9, 50e-9, 1.5
    times = np.arange(1200)
    pulse = np.exp(-((times - 50) ** 2) / (2 * width**2))
    options = {"delay_spread": spread, "sample_rate": rate, "element_pattern": "isotropic"}
    scene = Scene(channel=f"cdl-{model}", **options)
    array = Array.circle(16, 20)
    profile = sum(abs(issac.propagate(pulse, array, scene, seed=n)) ** 2 for n in range(12))
    found = np.sqrt(rms_spread(times, profile.sum(axis=1)) ** 2 - width**2 / 2)
    assert found / rate == pytest.approx(spread, rel=0.06)
    paths = scene.draw(array)
    assert rms_spread(paths.delays, abs(paths.gains) ** 2) / rate == pytest.approx(spread, rel=0.01)


@pytest.mark.parametrize("model", MODELS)
def test_the_rays_are_those_of_the_tables(model):
    tables = json.loads(shared("cdl.json").read_text())
    table, expected = tables[model], []
    for n, power in enumerate(10 ** (np.array(table["powers_db"]) / 10)):
        offsets = [0] if n == 0 and table["first_is_direct"] else tables["ray_offsets"]
        expected += [
            (
                (180 - table["aod_deg"][n] - table["c_asd"] * offset) % 360 - 180,
                90 - table["zod_deg"][n] - table["c_zsd"] * offset,
                table["delays"][n],
                power / len(offsets) / np.sum(10 ** (np.array(table["powers_db"]) / 10)),
            )
            for offset in offsets
        ]
    (paths,) = draws(1, channel=f"cdl-{model}", sample_rate=1e7)
    found = [paths.angles_deg, paths.elevations_deg, paths.delays, abs(paths.gains) ** 2]
    expected = np.transpose(expected)
    assert_allclose(np.sort(found), np.sort(expected), atol=1e-9)
    assert_allclose(found @ found[3], expected @ expected[3], atol=1e-9)


@pytest.mark.parametrize(("model", "k_db"), [("D", 13.3), ("E", 22.0)])
def test_the_first_tap_has_the_standards_k_factor(model, k_db):
    (paths,) = draws(1, channel=f"cdl-{model}", sample_rate=1e7)
    direct, *others = abs(paths.gains[paths.delays == 0]) ** 2
    assert 10 * np.log10(direct / sum(others)) == pytest.approx(k_db, abs=0.01)


@pytest.mark.parametrize("slants", [None, [45, -45]])
@pytest.mark.parametrize("model", "AD")
def test_an_element_gets_a_mean_power_of_one(model, slants):
    options = {"channel": f"cdl-{model}", "sample_rate": 1e8, "element_pattern": None}
    responses = [p.response(TONES) for p in draws(40, Array(16), slants_deg=slants, **options)]
    assert np.mean(np.abs(responses) ** 2) == pytest.approx(1, rel=0.08)


def test_the_cross_polarised_elements_are_weaker_by_the_standards_ratio():
    paths = draws(40, Array(16), channel="cdl-c", sample_rate=1e8, slants_deg=[0, 90])
    powers = np.mean([abs(p.response(TONES)) ** 2 for p in paths], axis=(0, 1))
    assert 10 * np.log10(powers[::2].sum() / powers[1::2].sum()) == pytest.approx(7, abs=0.5)


def test_the_element_pattern_has_a_beamwidth_of_65_degrees_and_a_floor_of_30_db():
    angles, elevations = [0, 32.5, 0, 65, 180], [0, 0, -32.5, 0, 0]
    scene = Scene(angles, np.ones(5), elevations_deg=elevations, element_pattern="38.901")
    assert_allclose(20 * np.log10(abs(scene.draw(PANEL).gains)), [0, -3, -3, -12, -30], atol=1e-9)


def test_a_line_gets_the_same_waves_as_a_panels_row():
    scene = Scene([25], channel="cdl-b")
    line, panel = (scene.draw(array).response() for array in (Array(4), Array.grid(2, 4)))
    assert_allclose(line, panel[:, :4])


def test_a_speed_gives_the_time_correlation_of_clarkes_model():
    from scipy.special import j0

    # 30 m/s at 3 GHz is 300 Hz. CDL-D's direct path leaves the user 8.5° above the horizon.
    options = {"speed": 30, "frequency": 2.99792458e9, "sample_rate": 1e6}
    lag = 1.5 / (2 * np.pi * 3e-4)
    direct = [paths.dopplers[0] for paths in draws(300, channel="cdl-d", **options)]
    assert np.abs(direct).max() == pytest.approx(3e-4 * np.cos(np.radians(8.5)), rel=1e-3)
    (plain,) = draws(1, paths=4000, **options)
    for shifts in (direct, plain.dopplers):
        assert abs(np.mean(np.exp(2j * np.pi * lag * np.array(shifts))) - j0(1.5)) < 0.1
