"""What users type: variables evaluate, wrong values are flagged, and text stays text."""

import ast
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import issac
from gnuradio.issac.recordings import Calibration, save_calibration

AWKWARD = """it's "a" ${name} %s\\n é"""


@pytest.fixture
def files(canvas):
    save_calibration(f"{AWKWARD}.json", Calibration(np.exp(1j * np.arange(12)), 0))
    np.save(f"{AWKWARD}.npy", issac.Codebook.dft(12, 2).weights)
    np.savez(AWKWARD, angles_deg=[-3, 0, 3], responses=issac.Array(12).steering([-3, 0, 3]).T)
    np.save("pilots.npy", np.array([1, 1j, -1]))
    rays = {"Gain": -80, "Phase": 1, "Delay": 1e-8, "AOAAZ": 30, "AOAEL": 90}
    Path("rays.json").write_text(json.dumps({key: [[value]] for key, value in rays.items()}))


def state(thing):
    """An object's values, in a form that can be compared."""
    if isinstance(thing, list | tuple):
        return [state(item) for item in thing]
    if hasattr(thing, "__dict__") and not isinstance(thing, str):
        return {name: state(value) for name, value in vars(thing).items() if name != "_given"}
    return np.asarray(thing).tolist()


@pytest.mark.parametrize(
    ("key", "parameters", "expected"),
    [
        ("array", {"elements": 64}, "issac.Array()"),
        ("array", {"spacing": 0.4}, "issac.Array(12, 0.4)"),
        ("array", {"kind": "circle", "radius": 2}, "issac.Array.circle(12, 2)"),
        ("array", {"kind": "positions", "positions": "(0, 0), (0, -1)"}, "issac.Array(2, 1)"),
        (
            "array",
            {"calibration": f"{AWKWARD}.json"},
            "issac.calibrated(issac.Array(12), AWKWARD + '.json')",
        ),
        ("array", {"kind": "grid", "rows": 2, "spacing": 0.6}, "issac.Array.grid(2, 8, 0.6)"),
        (
            "array",
            {"kind": "circle", "elevations": "0, 60"},
            "issac.Array.circle(12, 0.5).with_elevations(0, 60)",
        ),
        (
            "array",
            {"kind": "pattern", "pattern": f"{AWKWARD}.npz"},
            "issac.load_pattern(AWKWARD + '.npz')",
        ),
        ("codebook", {}, "issac.Codebook.staggered(12, 3)"),
        ("codebook", {"rows": 3}, "issac.Codebook.staggered(12, 3, rows=3)"),
        (
            "codebook",
            {"kind": "dft", "subarrays": True, "bits": 3, "dwell": 4, "settle": 1},
            "issac.Codebook.dft(12, 3, subarrays=True, bits=3, dwell=4, settle=1)",
        ),
        ("codebook", {"kind": "digital"}, "issac.Codebook.digital(12)"),
        ("codebook", {"kind": "phaser", "held": True}, "issac.Codebook.phaser(held=True)"),
        ("codebook", {"kind": "file", "path": f"{AWKWARD}.npy"}, "issac.Codebook.dft(12, 2)"),
        ("frame", {}, "issac.Frame()"),
        ("frame", {"pilots": "1, -1", "gap": 3}, "issac.Frame(pilots=[1, -1], gap=3)"),
        ("frame", {"pilots_file": "pilots.npy"}, "issac.Frame(pilots=[1, 1j, -1])"),
        ("frame", {"acquire": True, "resweep_db": 3}, "issac.Frame(acquire=True, resweep_db=3)"),
        ("scene", {"paths": 4}, "issac.Scene()"),
        (
            "scene",
            {"redraw": True, "spread_deg": 9},
            "issac.Scene(paths=5, redraw=1, spread_deg=9)",
        ),
        (
            "scene",
            {"kind": "given", "angles_deg": "1, 2", "gains": "1, 1j", "drift_deg": 0.5},
            "issac.Scene([1, 2], [1, 1j], drift_deg=0.5)",
        ),
        (
            "scene",
            {"kind": "rays", "path": "rays.json", "boresight_deg": 5, "fading": "block"},
            "issac.Scene(paths=5, fading='block', "
            "rays=issac.load_ray_paths('rays.json', boresight_deg=5))",
        ),
        (
            "scene",
            {
                "kind": "cdl",
                "sample_rate": 3e7,
                "carrier": 3e9,
                "speed": 2,
                "slants_deg": "45, -45",
            },
            "issac.Scene([0], paths=5, channel='cdl-b', sample_rate=3e7, frequency=3e9, speed=2, "
            "slants_deg=[45, -45])",
        ),
        (
            "scene",
            {"paths": 1, "ranges": 50, "walk_to": [(9, 60)], "element_pattern": "38.901"},
            "issac.Scene(paths=1, ranges=50, walk_to=[(9, 60)], element_pattern='38.901')",
        ),
        ("faults", {}, "issac.Faults()"),
        ("faults", {"command_loss": 0.1, "seed": 2}, "issac.Faults(command_loss=0.1, seed=2)"),
    ],
)
def test_a_variable_is_the_same_in_companion_and_in_code(key, parameters, expected, canvas, files):
    block = canvas.add(key, **parameters)
    assert not canvas.errors(block)
    expected = state(canvas.evaluate(expected, AWKWARD=AWKWARD))
    assert state(canvas.graph.namespace[key]) == expected
    generated = SimpleNamespace()
    exec(block.get_var_make(), canvas.graph.namespace | {"self": generated})
    assert state(getattr(generated, key)) == expected


@pytest.mark.parametrize(
    ("key", "parameters"),
    [
        ("array", {"elements": 1}),
        ("array", {"spacing": 0}),
        ("array", {"kind": "positions", "positions": [1, 2]}),
        ("array", {"calibration": "missing.json"}),
        ("codebook", {"chains": 13}),
        ("codebook", {"settle": 1}),
        ("codebook", {"kind": "file"}),
        ("frame", {"pilots": 0}),
        ("frame", {"held": True, "acquire": True}),
        ("scene", {"kind": "given", "gains": [1, 2, 3]}),
        ("scene", {"drift_deg": [1, 2]}),
        ("faults", {"command_loss": 2}),
        ("transmitter", {"frames": -1}),
        ("multipath_channel", {"carrier_offset": 0.6}),
        ("analog_front_end", {"frame": "issac.Frame(sweep=2)"}),
        ("analog_front_end", {"codebook": "issac.Codebook.dft(12, 3, dwell=2, settle=1)"}),
        ("beam_switching_source", {"array": "issac.Array(8)"}),
        ("beam_switching_source", {"rate": -1}),
        ("beam_switching_source", {"codebook": "frame"}),
        ("signal_reconstruction", {}),
        ("covariance_reconstruction", {"loading": 0}),
        ("spatial_smoothing", {"array": "issac.Array.circle(12, 1)"}),
        ("spatial_smoothing", {"subarray": 13}),
        ("aoa_estimator", {"smoothed": True}),
        ("aoa_estimator", {"points": 1}),
        ("angle_finder", {"method": "esprit", "array": "issac.Array.circle(12, 1)"}),
        ("receiver", {"method": "magic"}),
        ("receiver", {"paths": 12}),
        ("receiver", {"paths": 1.5}),
        ("receiver", {"frame": "issac.Frame(blocks=0)"}),
        ("beam_steering", {"memory": -1}),
        ("recording_source", {}),
        ("recording_sink", {}),
        ("apply_calibration", {"frequency": -1}),
        ("spectrum_sink", {"range_db": 0}),
        ("link_sink", {"labels": "'one'"}),
    ],
)
def test_a_wrong_value_is_flagged_before_the_run(key, parameters, canvas):
    assert canvas.errors(canvas.add(key, **parameters))


def test_a_front_end_that_would_wait_for_ever_is_flagged(canvas):
    def needs_commands(**parameters):
        return not canvas.add("beam_switching_source", **parameters).sinks[0].optional

    assert needs_commands()
    assert not needs_commands(free_running=True)
    assert not needs_commands(free_running=False, frame="issac.Frame(blocks=0)")


@pytest.mark.parametrize(
    ("key", "name"),
    [
        ("recording_source", "recording"),
        ("recording_source", "variable"),
        ("recording_sink", "path"),
        ("estimate_calibration", "path"),
        ("apply_calibration", "path"),
        ("spectrum_sink", "title"),
    ],
)
def test_text_stays_text(key, name, canvas):
    code = ast.parse(canvas.add(key, **{name: AWKWARD}).templates.render("make"))
    assert AWKWARD in [node.value for node in ast.walk(code) if isinstance(node, ast.Constant)]


@pytest.mark.parametrize(
    ("key", "name", "switch"),
    [
        ("array", "radius", {"kind": "circle"}),
        ("codebook", "path", {"kind": "file"}),
        ("scene", "angles_deg", {"kind": "given"}),
        ("receiver", "subarray", {"method": "music"}),
        ("digital_receiver", "method", {"angle_aided": True}),
    ],
)
def test_a_parameter_is_hidden_until_it_matters(key, name, switch, canvas):
    assert canvas.add(key).params[name].hide == "all"
    assert canvas.add(key, **switch).params[name].hide != "all"
