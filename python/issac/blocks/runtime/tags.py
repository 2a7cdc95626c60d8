"""Tags and messages: their names, and their form as PMT dictionaries.

The contract with a real front end rests on these; docs/reference.md lists them.
"""

import functools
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
_OPTIONAL |= {"traits", "cause", "chain_gains"}

_SCALARS = {int: pmt.from_long, float: pmt.from_double, bool: pmt.from_bool, str: pmt.intern}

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

    @property
    def held_beams(self) -> Held:
        beams = np.array(self.held_weights, np.complex64).reshape(len(self.held) or 1, -1)
        return dict(zip(self.held, beams, strict=False))

    def after(self, items: int) -> "EstimateStamp":
        return _moved(self, sample=self.sample + items * self.stride, number=self.number + items)


@dataclass(frozen=True)
class BlockStamp:
    """The same for coherence blocks: the first pilot's place, and the beams that received them."""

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


def encode(record: Any) -> Any:
    """A record as a PMT dictionary. A matrix is row-major, and `chains` gives its width."""
    entries = pmt.make_dict()
    for name in (entry.name for entry in fields(record)):
        value = getattr(record, name)
        if name in _OPTIONAL and not len(value):
            continue
        if isinstance(value, np.ndarray) and value.ndim == 2:
            entries = pmt.dict_add(entries, symbol("chains"), pmt.from_long(value.shape[1]))
            entries = pmt.dict_add(entries, symbol(_UNIT), pmt.init_c32vector(1, [1]))
        entries = pmt.dict_add(entries, symbol(name), _to_pmt(value))
    return entries


def decode(kind: type[Record], entries: Any) -> Record:
    """The reverse of `encode`, which also takes what a front end of another make sends."""
    try:
        values = {
            pmt.symbol_to_string(pmt.car(pair)): _from_pmt(pmt.cdr(pair))
            for pair in _pairs(entries)
        }
        if "weights" in values:
            weights = values["weights"].astype(np.complex64).reshape(-1, values["chains"])
            is_exchanged = np.array_equal(values.get(_UNIT, [1]), [1j])
            values["weights"] = 1j * weights.conj() if is_exchanged else weights
        if len(values.get("elevations_deg", ())) not in (0, len(values.get("angles_deg", ()))):
            raise ValueError("each angle needs one elevation")
        known: Any = kind
        return kind(
            **{f.name: _as(f.type, values[f.name]) for f in fields(known) if f.name in values}
        )
    except (AttributeError, KeyError, RuntimeError, TypeError, ValueError) as problem:
        raise IssacError(
            f"a tag or message of the kind {kind.__name__} is malformed ({problem}): see the "
            "reference for its keys"
        ) from None


def encode_command(command: Command) -> Any:
    name = next(name for name, kind in _COMMANDS.items() if isinstance(command, kind))
    return pmt.dict_add(encode(command), pmt.intern("command"), pmt.intern(name))


def decode_command(message: Any) -> Command:
    for name, kind in _COMMANDS.items():
        if pmt.is_dict(message) and pmt.eq(
            pmt.dict_ref(message, pmt.intern("command"), pmt.PMT_NIL), pmt.intern(name)
        ):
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


def _as(kind: Any, value: Any) -> Any:
    if kind in (int, float, bool, str):
        return kind(value)
    return np.asarray(value) if kind is np.ndarray else tuple(map(kind.__args__[0], value))


def _to_pmt(value: Any) -> Any:
    if make := _SCALARS.get(type(value)):
        return make(value)
    if isinstance(value, np.ndarray | tuple):
        flat = np.asarray(value).ravel()
        make = pmt.init_c32vector if flat.dtype.kind == "c" else pmt.init_f64vector
        return make(len(flat), flat.tolist())
    return pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)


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
