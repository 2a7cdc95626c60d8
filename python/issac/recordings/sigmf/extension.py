"""The `issac` SigMF extension: the `Setup` in the global object, and marks as annotations."""

import base64
import json
import math
from typing import Any

import numpy as np

from ...dsp.model.array import MAX_ELEMENTS, Array
from ...dsp.model.codebook import Codebook
from ...dsp.model.frame import Frame
from ...dsp.timing.events import Beams, Sweep
from ...errors import IssacError
from ..fields import Fields
from ..marks import ANNOTATION, Mark, Note, Plain
from ..problems import about, shown
from ..reader import Setup

NAME = "issac"
VERSION = "1.1.0"
UNFINISHED = "issac:unfinished"
RESTART = "issac:restart"
BREAK = "issac:break"
START = "core:sample_start"

_CODEBOOK_COUNTS = ("dwell", "settle", "bits")
_FRAME_COUNTS = ("sweep", "data", "blocks", "gap")
_FRAME_FLAGS = ("held", "acquire", "bursts")
_FRAME_NUMBERS = ("resweep_db", "sps", "rolloff")
_CORE_TEXTS = ("core:label", "core:comment", "core:generator")


def encode_setup(setup: Setup) -> dict[str, Any]:
    """The global keys for a set-up."""
    values: dict[str, Any] = {"issac:receiver": _encode_plain(setup.receiver)}
    if setup.array:
        values["issac:array"] = _encode_antenna(setup.array)
    if setup.codebook:
        counts = {key: getattr(setup.codebook, key) for key in _CODEBOOK_COUNTS}
        values["issac:codebook"] = counts | {"weights": _encode_array(setup.codebook.weights)}
        if setup.codebook.stored:
            values["issac:codebook"]["stored"] = _encode_array(setup.codebook.stored.beams)
    if setup.frame:
        keys = (*_FRAME_COUNTS, *_FRAME_FLAGS, *_FRAME_NUMBERS)
        settings = {key: getattr(setup.frame, key) for key in keys}
        values["issac:frame"] = settings | {"pilots": _encode_array(setup.frame.pilots)}
    return values


def decode_setup(fields: Fields) -> Setup | None:
    """The set-up in a global object, if it has one."""
    parts = {"array": _array, "codebook": _codebook, "frame": _frame, "receiver": _decode_flat}
    found: dict[str, Any] = {}
    for name, decode in parts.items():
        if f"issac:{name}" in fields:
            with about(f"issac:{name}"):
                found[name] = decode(fields.child(f"issac:{name}"))
    return Setup(**found) if found else None


def encode_annotation(sample: int, what: Sweep | Beams | Note) -> dict[str, Any]:
    """The annotation for a mark. Its label is for the users of other programs."""
    annotation: dict[str, Any] = {START: sample, "core:sample_count": 1}
    if isinstance(what, Sweep):
        sweep: dict[str, Any] = {"number": int(what.number), "early": bool(what.early)}
        if what.held:
            sweep["held"] = [int(chain) for chain in what.held]
        return annotation | {"core:label": "sweep", "issac:sweep": sweep}
    if isinstance(what, Beams):
        angles = [_encode_scalar(float(angle)) for angle in np.ravel(what.angles_deg)]
        weights = _encode_array(what.weights)
        beams = {"number": int(what.number), "angles_deg": angles, "weights": weights}
        if len(what.elevations_deg):
            beams["elevations_deg"] = np.asarray(what.elevations_deg, float).tolist()
        if what.chain_gains:
            beams["chain_gains"] = _encode_array(np.array(what.chain_gains))
        return annotation | {"core:label": "beams", "issac:beams": beams}
    annotation["core:label"] = str(what.key)
    if what.key == ANNOTATION and isinstance(what.value, dict):
        texts = {key: what.value.get(key) for key in _CORE_TEXTS}
        annotation |= {key: text for key, text in texts.items() if isinstance(text, str)}
    return annotation | {"issac:note": {"key": str(what.key), "value": _encode_plain(what.value)}}


def decode_annotation(fields: Fields, offset: int) -> Mark:
    """The mark for any annotation. `offset` is the index of the recording's first sample."""
    sample = fields.whole(START) - offset
    if "issac:sweep" in fields:
        return Mark(sample, _sweep(fields.child("issac:sweep")))
    if "issac:beams" in fields:
        return Mark(sample, _beams(fields.child("issac:beams")))
    if "issac:note" in fields:
        note = fields.child("issac:note")
        value = note.values.get("value")
        plain = _decode_flat(note.child("value")) if isinstance(value, dict) else _scalar(value)
        return Mark(sample, Note(note.text("key"), plain))
    values = {key: _scalar(value) for key, value in fields.values.items() if key != START}
    return Mark(sample, Note(ANNOTATION, {k: v for k, v in values.items() if v is not None}))


def _encode_antenna(array: Array) -> dict[str, Any]:
    values: dict[str, Any] = {"carrier": array.carrier} if array.carrier else {}
    if pattern := array.pattern:
        responses = _encode_array(pattern.responses)
        return values | {"angles_deg": pattern.angles_deg.tolist(), "responses": responses}
    if array.positions.shape[1] == 3:
        values["heights"] = array.positions[:, 2].tolist()
    if array.sky or "heights" in values:
        values["elevation_deg"] = list(array.elevation_deg or (0, 0))
    return {"positions": array.positions[:, :2].tolist()} | values


def _array(fields: Fields) -> Array:
    if "responses" in fields:
        responses = _decode_array(fields.child("responses"), 2)
        array = Array.measured(fields.numbers("angles_deg", -1), responses)
    else:
        positions = fields.numbers("positions", -1, 2)
        if "heights" in fields:
            positions = np.column_stack([positions, fields.numbers("heights", len(positions))])
        array = Array.at(positions)
    if "elevation_deg" in fields:
        array = array.with_elevations(*fields.numbers("elevation_deg", 2))
    return array.at_carrier(fields.number("carrier", 0))


def _codebook(fields: Fields) -> Codebook:
    counts = {key: fields.whole(key) for key in _CODEBOOK_COUNTS}
    stored = _decode_array(fields.child("stored"), 2) if "stored" in fields else False
    return Codebook(_decode_array(fields.child("weights"), 3), stored=stored, **counts)


def _frame(fields: Fields) -> Frame:
    settings: dict[str, Any] = {key: fields.whole(key) for key in _FRAME_COUNTS}
    settings |= {key: fields.flag(key) for key in _FRAME_FLAGS}
    settings |= {key: fields.number(key) for key in _FRAME_NUMBERS if key in fields}
    return Frame(pilots=_decode_array(fields.child("pilots"), 1), **settings)


def _sweep(fields: Fields) -> Sweep:
    held = fields.entries("held") if "held" in fields else []
    if not all(type(chain) is int and 0 <= chain < MAX_ELEMENTS for chain in held):
        raise fields.wrong("held", "a list of chains, counted from 0")
    return Sweep(fields.whole("number", least=-(2**63)), fields.flag("early"), tuple(held))


def _beams(fields: Fields) -> Beams:
    angles = [_scalar(angle) for angle in fields.entries("angles_deg")]
    if not all(isinstance(a, float) or (isinstance(a, int) and abs(a) <= 360) for a in angles):
        raise fields.wrong("angles_deg", "a list of angles")
    weights = _decode_array(fields.child("weights"), 2)
    elevations = np.empty(0)
    if "elevations_deg" in fields:
        elevations = fields.numbers("elevations_deg", len(angles))
    number = fields.whole("number", least=-(2**63))
    gains = _decode_array(fields.child("chain_gains"), 1) if "chain_gains" in fields else ()
    if len(gains) not in (0, weights.shape[1]):
        raise fields.wrong("chain_gains", "a gain for each chain")
    return Beams(number, weights, np.array(angles, float), elevations, tuple(map(complex, gains)))


def _encode_array(array: np.ndarray) -> dict[str, Any]:
    packed = np.asarray(array, "<c8").tobytes()
    return {"shape": list(np.shape(array)), "cf32_le": base64.b64encode(packed).decode()}


def _decode_array(fields: Fields, axes: int) -> np.ndarray:
    shape = [int(length) for length in fields.numbers("shape", axes)]
    try:
        values = np.frombuffer(base64.b64decode(fields.text("cf32_le"), validate=True), "<c8")
        if min(shape) >= 0 and np.isfinite(values).all():
            return values.reshape(shape).astype(np.complex64)
    except ValueError:
        pass
    raise fields.wrong("cf32_le", f"finite values of the shape {shape} in base64")


def _encode_plain(value: object) -> Any:
    if isinstance(value, dict):
        return {str(key): _encode_scalar(entry) for key, entry in value.items()}
    return _encode_scalar(value)


def _encode_scalar(value: object) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return [str(value)]  # JSON has no such numbers
    if not isinstance(value, Plain):
        raise IssacError(f"only text and real numbers can be recorded, not {shown(value)}")
    return value


def _decode_flat(fields: Fields) -> dict[str, Plain]:
    return {key: _scalar(value) for key, value in fields.values.items()}


def _scalar(value: Any) -> Plain:
    """A value that a stream tag can hold. Anything else becomes its JSON text."""
    if value in (["nan"], ["inf"], ["-inf"]):
        return float(value[0])
    if isinstance(value, str):
        return value.encode(errors="replace").decode()  # JSON allows half a surrogate pair
    if isinstance(value, list | dict) or (isinstance(value, int) and abs(value) >= 2**63):
        return json.dumps(value)
    return value
