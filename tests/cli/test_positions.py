"""Ranges, squint and the map through `analyze` and the blocks, and on a public recording."""

import numpy as np
import pmt
import pytest
from flowgraphs import Graph
from gnuradio import issac
from support import issac_command, json_lines, shared
from wavefronts import gaussian, observed, position, wave

LINE, DIGITAL = issac.Array(48), issac.Codebook.digital(48)


def capture(*sources, squint=0.0):
    rng = np.random.default_rng(0)
    waves = (
        gain * wave(LINE.positions, gaussian(rng, 1200), a, r, squint) for gain, a, r in sources
    )
    return observed(rng, sum(waves), DIGITAL)


def test_ranges_are_in_wavelengths_and_metres_and_null_if_far(tmp_path):
    np.save(tmp_path / "x.npy", capture((1, 20, 90), (0.5, -40, np.inf)))
    (row,) = json_lines("analyze", "x.npy", "--frequency", 3e9, "--plot", "map.svg", cwd=tmp_path)
    assert row["ranges"] == [pytest.approx(90, abs=4 * row["range_std"][0]), None]
    assert row["ranges_m"] == [pytest.approx(row["ranges"][0] * 0.099931, rel=1e-4), None]
    assert row["range_std_m"] == [pytest.approx(row["range_std"][0] * 0.1, rel=0.01), None]
    assert "ahead (m)" in (tmp_path / "map.svg").read_text()


def test_the_hint_for_squint_names_the_flags_that_cure_it(tmp_path):
    np.save(tmp_path / "x.npy", capture((1, 40, np.inf), squint=0.08))
    flagged = issac_command("analyze", "x.npy", cwd=tmp_path)
    assert "poor_fit" in flagged.stdout and "--frequency and --sample-rate" in flagged.stderr
    (row,) = json_lines("analyze", "x.npy", "--frequency", 25e9, "--rate", 2e9, cwd=tmp_path)
    assert (row["status"], row["ranges"]) == ("ok", [None])
    assert row["angles_deg"] == [pytest.approx(40, abs=0.1)]


@pytest.mark.parametrize("chunk", [97, 10**7])
def test_a_block_takes_the_squint_from_the_tags_on_and_tags_the_ranges(chunk):
    samples = np.tile(capture((1, 40, 100), squint=0.08), (2, 1))
    tags = [(0, "rx_freq", pmt.from_double(25e9)), (1200, "rx_rate", pmt.from_double(2e9))]
    graph, finder = Graph(), issac.AngleFinder(LINE, None, issac.Frame(1200, blocks=0))
    graph.chain(graph.play(samples, tags), finder)
    tap = graph.tap(finder)
    graph.run(chunk)
    before, after = (stamp for _, stamp in tap.tags("issac_estimate"))
    assert (before["cause"], after["status"], after["sample_rate"]) == ("squint", "ok", 2e9)
    assert after["ranges"][0] == pytest.approx(100, abs=4 * after["range_std"][0])
    assert np.isnan(after["ranges"][1:]).all()


def test_four_measured_sound_sources_are_located():
    files = [shared(f"microphones/{name}") for name in ("snapshots.npy", "positions.npy")]
    (row,) = json_lines("analyze", files[0], "--positions", files[1])
    assert row["status"] == "ok"
    columns = (row[key][:4] for key in ("angles_deg", "ranges", "elevations_deg"))
    found = np.array([position(*path) for path in zip(*columns, strict=True)])
    for azimuth, elevation, distance in np.loadtxt(shared("microphones/truth.txt")):
        outward = position(azimuth, 1, elevation)
        errors = found - distance * outward
        error = errors[np.linalg.norm(errors, axis=1).argmin()]
        assert abs(error @ outward) < 1.5 and np.linalg.norm(np.cross(error, outward)) < 0.5
