"""Each block's YAML agrees with its constructor."""

import ast
import inspect
import re

import numpy as np
import pytest
import yaml
from companion.harness import BLOCKS
from gnuradio import gr, issac
from gnuradio.issac.recordings import Calibration, save_calibration
from mako.template import Template

DESCRIPTIONS = {
    path.name.removeprefix("issac_").removesuffix(".block.yml"): yaml.safe_load(path.read_bytes())
    for path in sorted(BLOCKS.glob("issac_*.block.yml"))
}
KEYS = [key for key, description in DESCRIPTIONS.items() if "value" not in description]
SHARED = {"array", "codebook", "frame", "scene"}
#: Where a constructor's **options go.
FORWARDED = {
    "BeamSwitchingSource": "MultipathChannel",
    "AoaEstimator": "Estimator",
    "AngleFinder": "AoaEstimator",
    "BandFinder": "Estimator",
    "Receiver": "AngleFinder",
    "DigitalReceiver": "Receiver",
    "StreamCombiner": "Estimator",
    "StreamReceiver": "AngleFinder",
    "RecordingSource": "open_recording",
}
#: Arguments that only another description of the same class offers.
ELSEWHERE = {"beam_steering": {"frame"}}
#: What a block needs before it can be made at all.
NEEDS = {
    "apply_calibration": {"path": "calibration.json"},
    "phaser_source": {"emulate_deg": 20},
    "radio_source": {"radio": "issac.Radio()"},
    "recording_sink": {"path": "capture"},
    "recording_source": {"recording": "samples.npy"},
}
#: And what it needs of the variables.
NEEDED_VARIABLES = {
    "phaser_source": {
        "array": {"elements": 8, "spacing": 0.4915},
        "codebook": {"kind": "phaser", "dwell": 64},
        "frame": {"acquire": True},
    },
    "radio_source": {"frame": {"blocks": 0}},
    "sky_map_sink": {"array": {"kind": "grid", "rows": 3, "columns": 4}},
}
#: Settings that change the ports: the block, its parameters, and those of variables.
VARIANTS = [
    ("transmitter", {"modulation": "input"}, {}),
    ("multipath_channel", {"scene": ""}, {}),
    ("link_meter", {"frame": "frame"}, {}),
    ("beam_switching_source", {"slots": 2}, {}),
    ("covariance", {"reconstructed": True}, {"frame": {"held": True}}),
    ("spatial_smoothing", {"subarray": 7}, {}),
    ("spatial_smoothing", {}, {"array": {"elements": 64}}),
    ("aoa_estimator", {"codebook": None, "paths": 2, "points": 91}, {}),
    ("aoa_estimator", {"held": True, "slots": 6}, {}),
    ("aoa_estimator", {"codebook": "", "smoothed": True, "method": "music", "paths": 4}, {}),
    ("aoa_estimator", {"held": True, "smoothed": True, "method": "esprit", "paths": 2}, {}),
    ("angle_finder", {"codebook": None, "points": 91}, {"array": {"elements": 4}}),
    ("angle_finder", {"method": "root-music", "paths": 2}, {"codebook": {"kind": "dft"}}),
    ("beam_steering", {"slots": 8}, {}),
    ("beam_learning", {"array": None, "search": 1}, {}),
    ("pilot_correlator", {"channel": False}, {}),
    ("receiver", {"diagnostics": True, "points": 91, "paths": 5}, {}),
    ("receiver", {}, {"codebook": {"kind": "digital"}}),
    ("receiver", {}, {"array": {"elements": 8}, "codebook": {"kind": "phaser"}}),
    ("receiver", {"array": None, "codebook": None}, {"frame": {"sweep": 0}}),
    ("stream_combiner", {"array": None}, {"codebook": {"kind": "digital"}}),
    ("stream_receiver", {"transmitters": 3}, {"frame": {"hold": 5000}}),
    ("stream_combiner", {"array": None, "wanted": "'weaker'", "squelch": False}, {}),
    ("stream_combiner", {"codebook": None, "wanted": 20, "method": "music", "paths": 2}, {}),
    ("stream_receiver", {"array": None, "search": 1, "beams": "lambda *_: 0"}, {}),
    ("stream_receiver", {"training": "issac.zadoff_chu(64)", "subcarriers": 16}, {}),
    ("digital_receiver", {"angle_aided": True}, {}),
    ("recording_sink", {"codebook": None, "frame": None}, {}),
    ("estimate_calibration", {"codebook": None}, {}),
    ("spectrum_sink", {"true_slots": "scene.paths", "points": 91}, {}),
    ("waterfall_sink", {"true_slots": "scene.paths", "slots": 1}, {}),
    ("beam_sink", {"true_slots": "scene.paths"}, {}),
    ("beam_sink", {"commands": True}, {}),
    ("link_sink", {"labels": ["a", "b", "c"]}, {}),
]


def class_name(key):
    return re.match(r"issac\.(\w+)", DESCRIPTIONS[key]["templates"]["make"])[1]


def parameters_of(name):
    found = inspect.signature(getattr(issac, name)).parameters
    return {key: p for key, p in found.items() if p.kind is not p.VAR_KEYWORD}


def arguments_in(make, name):
    """The code of each argument of the call that starts a template's output."""
    call = ast.parse(make).body[0].value
    by_name = dict(zip(parameters_of(name), call.args, strict=False))
    by_name |= {keyword.arg: keyword.value for keyword in call.keywords}
    return {key: ast.unparse(node) for key, node in by_name.items()}


def test_every_public_block_has_a_description(qt):
    classes = [value for name in issac.__all__ if inspect.isclass(value := getattr(issac, name))]
    blocks = {c.__name__ for c in classes if issubclass(c, gr.basic_block | gr.hier_block2)}
    assert blocks == set(map(class_name, KEYS))
    assert set(DESCRIPTIONS) - set(KEYS) == SHARED | {"faults"}


@pytest.mark.parametrize("key", DESCRIPTIONS)
def test_a_description_is_filed_and_documented(key):
    description = DESCRIPTIONS[key]
    assert description["id"] == f"issac_{key}"
    assert description["category"].startswith("[ISSAC]/")
    for port in description.get("inputs", []) + description.get("outputs", []):
        assert (port.get("label") or port["id"]) in description["documentation"].split("Ports")[1]
    for parameter in description["parameters"]:
        for suffix, unit in (("_db", "dB)"), ("_deg", "°"), ("frequency", "Hz)")):
            assert unit in parameter["label"] or not parameter["id"].endswith(suffix)


@pytest.mark.parametrize("key", DESCRIPTIONS)
def test_a_newcomer_sees_few_parameters(key, canvas):
    shown = [p for p in canvas.add(key).params.values() if p.hide != "all" and p.key != "id"]
    general = [p.name for p in shown if p.category == "General" and p.key not in SHARED]
    assert len(general) <= 6, "give the others `category: Advanced`"


@pytest.mark.parametrize("key", KEYS)
def test_each_parameter_reaches_the_argument_of_its_name(key):
    ids = {parameter["id"] for parameter in DESCRIPTIONS[key]["parameters"]} - {"gui_hint"}
    template = Template(DESCRIPTIONS[key]["templates"]["make"])
    make = template.render(id=key, gui_hint=lambda: "%s", **{name: name for name in ids})
    arguments = arguments_in(make, class_name(key))
    assert set(parameters_of(class_name(key))) <= set(arguments) | ELSEWHERE.get(key, set())
    assert set(arguments) == ids
    for name, code in arguments.items():
        assert re.findall(r"\w+", code)[0] == name


@pytest.mark.parametrize("key", KEYS)
def test_defaults_are_the_constructors(key, canvas):
    name, parameters = class_name(key), {}
    arguments = arguments_in(canvas.add(key).templates.render("make"), name)
    while name:
        parameters = parameters_of(name) | parameters
        name = FORWARDED.get(name)
    for argument, code in arguments.items():
        default = parameters[argument].default
        if (key, argument) == ("link_sink", "labels"):
            continue  # Companion starts with one receiver, so that one Link Meter is enough
        if default is not inspect.Parameter.empty and code.split(".")[0] not in SHARED:
            # Companion says "not given" with 0 or a blank.
            assert np.array_equal(canvas.evaluate(code) or None, default or None), argument


@pytest.mark.parametrize(
    ("key", "parameters", "variables"),
    [(key, {}, NEEDED_VARIABLES.get(key, {})) for key in KEYS] + VARIANTS,
)
def test_ports_and_callbacks_are_the_blocks(key, parameters, variables, canvas, request):
    if "need_qt_gui" in DESCRIPTIONS[key]["flags"]:
        request.getfixturevalue("qt")
    np.save("samples.npy", np.ones((100, 3), np.complex64))
    save_calibration("calibration.json", Calibration(np.ones(12), 0))
    canvas.add("frame", held=key == "signal_reconstruction")
    for variable, settings in variables.items():
        canvas.add(variable, **settings)
    described = canvas.add(key, **NEEDS.get(key, {}), **parameters)
    assert not canvas.errors(described)

    made = canvas.evaluate(ast.unparse(ast.parse(described.templates.render("make")).body[0]))
    for shown, real in (
        (described.active_sinks, made.input_ports),
        (described.active_sources, made.output_ports),
    ):
        streams = [port for port in shown if port.domain == "stream"]
        # The block has some optional ports only if they are connected, and those come last.
        assert all(port.optional for port in streams[len(real) :])
        kinds = {"c": "complex", "f": "float"}
        assert [(int(port.key), port.dtype, port.vlen) for port in streams[: len(real)]] == [
            (number, kinds[port.base.kind], port.shape[0]) for number, port in enumerate(real)
        ]

    callbacks = described.templates.render("callbacks")
    ours = [kind for kind in type(made).mro() if ".runtime." not in kind.__module__]
    ours = [kind for kind in ours if kind.__module__.startswith("gnuradio.issac")]
    setters = {name for kind in ours for name in vars(kind) if name.startswith("set_")}
    setters |= {"set_array"} if "array" in described.params else set()
    assert {callback.split("(")[0] for callback in callbacks} == setters
    if parameters.get("scene") != "":
        for callback in callbacks:
            canvas.evaluate(f"made.{callback}", made=made)
