"""Tags and messages: their names, and their form as PMT dictionaries.

The contract with a real front end rests on these; docs/reference.md lists them.
"""

import functools
from collections import OrderedDict
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

import numpy as np
import pmt

from ...dsp.angles.paths import OK
from ...dsp.model.holding import Held
from ...dsp.timing.events import Beams, Break, Command, Gap, Poll, Restart, Resweep, Steer, Sweep
from ...errors import IssacError
from ...sim.channel import Truth

COMMAND_PORT = "command"
LOST = "issac_lost"  # on a Link Meter's results: the blocks lost just before this one
TIME, RATE, FREQUENCY = "rx_time", "rx_rate", "rx_freq"  # as UHD names them

# GNU Radio up to 3.10.4 and from 3.10.5 serialise a c32vector's real and imaginary parts in
# opposite orders. A 1 travels with the weights, and arrives as j where they were exchanged.
_UNIT = "unit"
_OPTIONAL = {"elevations_deg", "fingers", "held", "held_weights", "hold", "evidence"}  # if empty
_OPTIONAL |= {"traits", "cause", "chain_gains", "ranges", "range_std"}

_SCALARS = {int: pmt.from_long, float: pmt.from_double, bool: pmt.from_bool, str: pmt.intern}

_ONE = np.ones(1, np.complex64)

# Reading a PMT from Python costs more than most blocks' work on a short frame. So the values of
# the last few dictionaries are kept, by the id of the dictionary, which is kept alive with them.
_MOST_REMEMBERED = 32
_recently_encoded: OrderedDict[int, tuple[Any, dict[str, Any]]] = OrderedDict()
_field_types: dict[type, dict[str, Any]] = {}

Record = TypeVar("Record")
symbol = functools.lru_cache(256)(pmt.intern)


def _moved(stamp: Record, **counts: int) -> Record:
    """`dataclasses.replace` in a tenth of its time, since every result's stamp passes here."""
    moved = object.__new__(type(stamp))
    vars(moved).update(vars(stamp), **counts)
    return moved


@dataclass(frozen=True)
class End:
    """On a finite stream's last sample, so that a last, short frame is delivered too."""


@dataclass(frozen=True)
class EstimateStamp:
    """On a covariance or a set of angles: the sweep that it came from.

    It also holds for the items that follow, `stride` samples and one sweep further each, until
    the next stamp. So a regular stream has only one.

    held, held_weights: the chains that kept their beams, and those beams one after another.
    traits: on covariances, an entry of `Diagnostics.tags`.
    evidence, fit, cause, chain_gains: as in `Paths`.
    ranges, range_std: as in `Paths`, or empty if all paths are far.
    sample_rate: in Hz, from the stream's tags; 0 if unknown.
    """

    sample: int
    stride: int
    number: int
    counts: tuple[int, ...]
    invalid: int = 0
    status: str = OK
    carrier: float = 0.0
    held: tuple[int, ...] = ()
    held_weights: tuple[complex, ...] = ()
    evidence: tuple[float, ...] = ()
    traits: tuple[float, ...] = ()
    fit: float = 1.0
    cause: str = ""
    chain_gains: tuple[complex, ...] = ()
    sample_rate: float = 0.0
    ranges: tuple[float, ...] = ()
    range_std: tuple[float, ...] = ()

    @property
    def held_beams(self) -> Held:
        beams = np.array(self.held_weights, np.complex64).reshape(len(self.held) or 1, -1)
        return dict(zip(self.held, beams, strict=False))

    def after(self, items: int) -> "EstimateStamp":
        return _moved(self, sample=self.sample + items * self.stride, number=self.number + items)


@dataclass(frozen=True)
class BlockStamp:
    """On a coherence block's results: the index of its first pilot, and the beams in use."""

    sample: int
    stride: int
    clock: int
    number: int
    angles_deg: tuple[float, ...]
    weights: np.ndarray = field(compare=False)
    carrier: float = 0.0
    elevations_deg: tuple[float, ...] = ()
    fingers: tuple[complex, ...] = field(default=(), compare=False)

    def after(self, items: int) -> "BlockStamp":
        step = items * self.stride
        return _moved(self, sample=self.sample + step, clock=self.clock + step)


KEYS: dict[type, str] = {
    Sweep: "issac_sweep",
    Beams: "issac_beams",
    Gap: "issac_gap",
    Restart: "issac_restart",
    Break: "issac_break",
    Poll: "issac_poll",
    End: "issac_end",
    EstimateStamp: "issac_estimate",
    BlockStamp: "issac_block",
    Truth: "issac_truth",
}
_COMMANDS: dict[str, type] = {"steer": Steer, "resweep": Resweep, "poll": Poll}


def key_of(tag: Any) -> str:
    return pmt.symbol_to_string(tag.key) if pmt.is_symbol(tag.key) else ""


def encode(record: Any, /, **further: Any) -> Any:
    """A record as a PMT dictionary. A matrix is row-major, and `chains` gives its width."""
    values: dict[str, Any] = {}
    for name in _types_of(type(record)):
        value = getattr(record, name)
        if name in _OPTIONAL and not len(value):
            continue
        if isinstance(value, np.ndarray) and value.ndim == 2:
            values["chains"], values[_UNIT] = value.shape[1], _ONE
        values[name] = value if type(value) in _SCALARS else _as_sent(value)
    values |= further
    entries = pmt.make_dict()
    for name, value in values.items():
        entries = pmt.dict_add(entries, symbol(name), _SCALARS.get(type(value), _to_pmt)(value))
    _recently_encoded[id(entries)] = entries, values
    if len(_recently_encoded) > _MOST_REMEMBERED:
        _recently_encoded.popitem(last=False)
    return entries


def decode(kind: type[Record], entries: Any) -> Record:
    """The inverse of `encode`. It also accepts dictionaries from other front ends."""
    try:
        if known := _recently_encoded.get(id(entries)):
            values = dict(known[1])
        else:
            values = {
                pmt.symbol_to_string(pmt.car(pair)): _from_pmt(pmt.cdr(pair))
                for pair in _pairs(entries)
            }
        if "weights" in values:
            weights = values["weights"].astype(np.complex64).reshape(-1, values["chains"])
            is_exchanged = np.asarray(values.get(_UNIT)).tolist() == [1j]
            values["weights"] = 1j * weights.conj() if is_exchanged else weights
        if len(values.get("elevations_deg", ())) not in (0, len(values.get("angles_deg", ()))):
            raise ValueError("each angle needs one elevation")
        types = _types_of(kind).items()
        return kind(**{name: _as(type_, values[name]) for name, type_ in types if name in values})
    except (AttributeError, KeyError, RuntimeError, TypeError, ValueError) as problem:
        raise IssacError(
            f"a tag or message of the kind {kind.__name__} is malformed ({problem}): see the "
            "reference for its keys"
        ) from None


def encode_command(command: Command) -> Any:
    name = next(name for name, kind in _COMMANDS.items() if isinstance(command, kind))
    return encode(command, command=name)


def decode_command(message: Any) -> Command:
    if pmt.is_dict(message):
        given = pmt.dict_ref(message, symbol("command"), pmt.PMT_NIL)
        for name, kind in _COMMANDS.items():
            if pmt.eq(given, symbol(name)):
                return decode(kind, message)
    raise IssacError(f"a command is a dictionary whose 'command' is one of {', '.join(_COMMANDS)}")


def time_tags(clock: int, sample_rate: float) -> list[tuple[str, Any]]:
    """The tags with which UHD gives a sample's time."""
    seconds, rest = divmod(clock, sample_rate)
    time = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(rest / sample_rate))
    return [(TIME, time), (RATE, pmt.from_double(sample_rate))]


def _pairs(entries: Any) -> list[Any]:
    items = pmt.dict_items(entries)
    return [pmt.nth(index, items) for index in range(pmt.length(items))]


def _types_of(kind: Any) -> dict[str, Any]:
    if kind not in _field_types:
        _field_types[kind] = {entry.name: entry.type for entry in fields(kind)}
    return _field_types[kind]


def _as(kind: Any, value: Any) -> Any:
    if kind in _SCALARS:
        return kind(value)
    if kind is np.ndarray:
        return np.array(value)
    return tuple(map(kind.__args__[0], value.tolist() if type(value) is np.ndarray else value))


def _as_sent(value: Any) -> Any:
    """The value as `_from_pmt` would read it back: vectors are complex64 or float64."""
    if isinstance(value, np.ndarray | tuple):
        array = np.asarray(value)
        return array.astype(np.complex64 if array.dtype.kind == "c" else float).ravel()
    return value.item() if isinstance(value, np.generic) else value


def _to_pmt(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return _vector(value.dtype.char, value.tobytes())
    return pmt.to_pmt(value)


@functools.lru_cache(32)  # one set of beams goes into a command and two tags
def _vector(dtype: str, data: bytes) -> Any:
    values = np.frombuffer(data, dtype).tolist()
    return (pmt.init_c32vector if dtype == "F" else pmt.init_f64vector)(len(values), values)


def _from_pmt(value: Any) -> Any:
    if pmt.is_integer(value):
        return pmt.to_long(value)
    if pmt.is_real(value):
        return pmt.to_double(value)
    if pmt.is_c32vector(value):
        return np.array(pmt.c32vector_elements(value), np.complex64)
    if pmt.is_f64vector(value):
        return np.array(pmt.f64vector_elements(value))
    return pmt.symbol_to_string(value) if pmt.is_symbol(value) else pmt.to_python(value)
