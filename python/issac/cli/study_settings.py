"""A study's settings: the flags of `issac simulate`'s scenario and receiver, and a few more."""

import argparse
import copy
import difflib
import math
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NoReturn

import numpy as np

from ..dsp.model.array import Array
from ..dsp.model.codebook import Codebook
from ..dsp.model.identifiability import require_fit
from ..errors import IssacError
from ..experiments.simulation import SimulatedScenario, delay_span
from ..sim.scene import Scene
from . import flags, options, scene_flags
from . import scenario as simulated

WIDEBAND_PILOTS = 128
_OBJECTS = {"array": Array, "codebook": Codebook, "scene": Scene}
#: Flags about finding the blocks in time, which a study tells every receiver.
_TIMING = ("acquire", "clock_offset", "resweep")
_SWITCHES = {"yes": True, "true": True, "on": True, "1": True}
_SWITCHES |= {"no": False, "false": False, "off": False, "0": False}
#: Defaults and help that differ from `issac simulate`'s, where every frame is a new channel.
_FOR_A_STUDY: dict[str, tuple[Any, str]] = {
    "frames": (1, "in a trial, which is one channel (default: 1)"),
    "blocks": (2, "in a frame (default: 2)"),
    "pilots": (None, f"Zadoff-Chu symbols (default: 4; {WIDEBAND_PILOTS} or more on a wide band)"),
    "fading": ("none", "how often gains are drawn anew within a trial (default: none)"),
    "same_angles": (True, "always so: a trial keeps its angles"),
    "search": (None, "`issac` also learns beams from the signal, and uses the better ones"),
}


class _SettingsParser(flags.Parser):
    def error(self, message: str) -> NoReturn:
        raise IssacError(message.removeprefix("argument "))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    simulated.add_arguments(parser)
    options.add_receiver(parser, paths_flag="--find")
    add = parser.add_argument_group("in a study only").add_argument
    add("--combiner", metavar="NAME|FILE.py:function", help="mmse (default), zf, mrc or your own")
    add("--beams", metavar="FILE.py:function", help="your own choice of learnt beams")
    add(
        "--sweep-pilots",
        type=options.count,
        metavar="N",
        help="the sweep's first samples that omp, somp, lmmse and digital know (default: all)",
    )
    add("--warm-up", type=options.count, metavar="N", help="first frames to leave unscored")
    for action in parser._actions:
        if action.dest in _FOR_A_STUDY:
            action.default, action.help = _FOR_A_STUDY[action.dest]
        elif action.dest in _TIMING:
            action.help = argparse.SUPPRESS
    parser.set_defaults(array=None, scene=None)


@cache
def _parser() -> argparse.ArgumentParser:
    add_arguments(parser := _SettingsParser(add_help=False))
    return parser


def defaults() -> argparse.Namespace:
    return _parser().parse_args([])


def key(name: str) -> str:
    """A setting's name as a Python keyword."""
    return str(name).lstrip("-").replace("-", "_")


def dest(name: str) -> str:
    """The attribute of the parsed flags that holds a setting."""
    return key(name) if key(name) in _OBJECTS else _action(name).dest


def _action(name: str) -> argparse.Action:
    actions, flag = _parser()._option_string_actions, "--" + key(name).replace("_", "-")
    if flag not in actions:
        close = "".join(
            f"did you mean {f[2:]}? " for f in difflib.get_close_matches(flag, actions, 1)
        )
        raise IssacError(f"a scenario has no setting {name!r}: {close}see `issac study --help`")
    return actions[flag]


def as_word(value: Any) -> str:
    """A value as it would be typed. A function or an object gives its name."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, list | tuple | range | np.ndarray) and np.ndim(value):
        return ",".join(map(as_word, value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return getattr(value, "__name__", "") or str(value)


def changed(args: argparse.Namespace, settings: Mapping[str, Any]) -> argparse.Namespace:
    """A copy of the parsed flags with these settings, each as text or as a Python value."""
    args = copy.copy(args)
    for name, value in settings.items():
        target, flag = dest(name), "--" + key(name).replace("_", "-")
        if value is None:
            continue
        if target in ("array", "scene") and not isinstance(value, _OBJECTS[target]):
            raise IssacError(f"{target} must be an issac.{target.title()}, given from Python")
        is_step = callable(value) and target in ("method", "combiner", "beams")
        if is_step or isinstance(value, _OBJECTS.get(target, ())):
            setattr(args, target, value)
        elif _action(name).nargs != 0:
            args = _parser().parse_args([f"{flag}={as_word(value)}"], args)
        elif (is_on := _SWITCHES.get(as_word(value).lower())) is None:
            raise IssacError(f"{name} is a switch: give yes or no, not {value!r}")
        elif not is_on:
            setattr(args, target, _action(name).default)
        else:
            args = _parser().parse_args([flag], args)
        args.typed = args.typed | {target: flag}
    return args


def set_default_pilots(points: list[argparse.Namespace]) -> None:
    """The paper's 4 pilots cannot measure a wideband channel. All points get the same number."""
    if points[0].pilots is None:
        plans = (_plan(changed(each, {"pilots": WIDEBAND_PILOTS})) for each in points)
        span = max(np.ptp(delay_span(plan.array, plan.scene)) for plan in plans)
        for each in points:
            each.pilots = WIDEBAND_PILOTS * math.ceil(2 * span / WIDEBAND_PILOTS) or 4


def scenario(args: argparse.Namespace) -> SimulatedScenario:
    plan = _plan(args)
    source = plan.source_options.copy()
    del source["clock_offset_ppm"]
    return SimulatedScenario(
        plan.array,
        plan.codebook,
        plan.frame,
        plan.scene,
        faults=options.given(args, "command_delay", "command_loss", "overflow_rate"),
        **options.given(args, "sweep_pilots", "warm_up"),
        **source,
    )


def _plan(args: argparse.Namespace) -> simulated.Scenario:
    when = "in a study, which tells every receiver the blocks' timing: use `issac simulate`"
    flags.refuse_unused(args, *_TIMING, when=when)
    objects: dict[str, Any] = {}
    args = copy.copy(args)
    args.search = None  # which would make the transmitter ignore the frame
    if isinstance(codebook := args.codebook, Codebook):
        front_end = ("rf_chains", "dwell", "settle", "bits", "stored", "subarrays")
        flags.refuse_unused(args, *front_end, when="beside a Codebook: set it there")
        objects["codebook"], args.codebook = codebook, None
        args.elements, args.rf_chains = codebook.elements, codebook.chains
        args.dwell, args.settle = codebook.dwell, codebook.settle
    if array := args.array:
        geometry = ("elements", "spacing", "radius", "positions", "pattern", "grid", "elevation")
        flags.refuse_unused(args, *geometry, when="beside an Array: set it there")
        objects["array"], args.elements, args.grid = array, array.elements, array.shape
    if args.scene:
        scene_flags.add_arguments(parser := flags.Parser(add_help=False))
        channel = [action.dest for action in parser._actions if action.dest != "snr"]
        flags.refuse_unused(args, *channel, when="beside a Scene: set it there")
        objects["scene"] = args.scene
    plan = replace(simulated.Scenario.from_flags(args), **objects)
    require_fit(plan.array, plan.codebook)
    return plan
