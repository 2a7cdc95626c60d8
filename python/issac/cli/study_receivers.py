"""A study's receivers, from their names."""

import argparse
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ..dsp.angles.estimator import METHOD_NAMES
from ..dsp.angles.methods import METHODS
from ..dsp.angles.tracking import DEFAULT_MEMORY
from ..dsp.equalise.weights import combiner
from ..dsp.model.codebook import Codebook
from ..errors import IssacError
from ..experiments.receivers.base import Receiver
from ..experiments.receivers.beam_search import BeamSearch, CovarianceOmp
from ..experiments.receivers.learnt import Learnt
from ..experiments.receivers.pilot_aided import Digital, KnownChannel, Lmmse, PilotAided, Pursuit
from ..experiments.receivers.steered import LeastSquares, Steered
from ..experiments.simulation import SimulatedScenario
from ..experiments.study import Point
from ..steps import UserFunction, is_function
from . import flags, options, study_settings

DEFAULT_RECEIVERS = ("issac", "paper", "omp", "digital")
#: The flags that set our receiver, and so also users' variants of it.
_OUR_FLAGS = (*options.RECEIVER_OPTIONS, "combiner", "beams")
_PILOT_USERS = (PilotAided, Digital)


def _paper(name: str, scenario: SimulatedScenario) -> Receiver:
    ours, rows = scenario.codebook(), options.rows_of(scenario.array)
    hardware: dict[str, Any] = {"dwell": ours.dwell, "settle": ours.settle, "bits": ours.bits}
    hardware |= {"subarrays": not ours.wiring.all(), "stored": bool(ours.stored)}
    dft = (
        ours if ours.is_digital else Codebook.dft(ours.elements, ours.chains, rows=rows, **hardware)
    )
    if scenario.frame.held and dft.cycle != ours.cycle:
        raise IssacError("the paper's receiver needs symbols held for its own codebook, dft")
    return Steered(name, "music", scenario.frame.held, scenario.paths, "pilots", codebook=dft)


#: For each name, its line in the help, and either the flags that make it of ours or its maker.
RECEIVERS: dict[str, tuple[str, dict[str, Any] | Callable[[str, SimulatedScenario], Receiver]]] = {
    "issac": ("ours, with beams on the angles that it finds", {}),
    "learnt": ("ours, with beams learnt from the signal and no geometry", {"beams": "auto"}),
    "paper": ("the paper's: MUSIC on a DFT sweep, then gains from the pilots", _paper),
    "omp": (
        "orthogonal matching pursuit on the sweep's pilots, for each tap",
        lambda name, _: Pursuit(name),
    ),
    "somp": (
        "simultaneous OMP: all subcarriers share their angles",
        lambda name, _: Pursuit(name, is_simultaneous=True),
    ),
    "covariance-omp": (
        "OMP on the sweep's covariances, which needs no pilots there",
        lambda name, scenario: CovarianceOmp(name, scenario.paths),
    ),
    "beam-search": (
        "exhaustive search for the codebook's strongest beams",
        lambda name, _: BeamSearch(name),
    ),
    "lmmse": ("LMMSE with the channel's true covariance", lambda name, _: Lmmse(name)),
    "digital": (
        "a chain on every element, and least squares on all pilots",
        lambda name, _: Digital(name),
    ),
    "least-squares": (
        "the same on each block's own pilots: the paper's baseline",
        lambda name, _: LeastSquares(name),
    ),
    "known": (
        "the best beams and weights for the true channel",
        lambda name, _: KnownChannel(name),
    ),
}


def labelled(receivers: Any) -> dict[str, Any]:
    """For each label, the flags that make that receiver of ours, or the function that makes it."""
    if isinstance(receivers, str):
        receivers = receivers.split(",")
    if not isinstance(receivers, Mapping):
        listed = [receivers] if callable(receivers) else list(receivers)
        labels = [_label(choice) for choice in listed]
        if twice := [label for label in labels if labels.count(label) > 1]:
            raise IssacError(
                f"two receivers are called {twice[0]}: drop one, or label them in a dictionary"
            )
        receivers = dict(zip(labels, listed, strict=True))
    if not receivers:
        raise IssacError(f"a study needs a receiver: choose from {', '.join(RECEIVERS)}")
    return {str(label): _resolved(choice) for label, choice in receivers.items()}


def _label(choice: Any) -> str:
    if isinstance(choice, Mapping):
        pairs = (f"{name}={study_settings.as_word(value)}" for name, value in choice.items())
        return " ".join(pairs) or "issac"
    return study_settings.as_word(choice)


def _resolved(choice: Any) -> Any:
    if isinstance(choice, str) and (pair := re.fullmatch(r"([a-z][a-z_-]*)=(.*)", choice)):
        choice = {pair[1]: pair[2]}
    if isinstance(choice, Mapping):
        if others := [name for name in choice if study_settings.dest(name) not in _OUR_FLAGS]:
            raise IssacError(
                f"{others[0]} is the scenario's, which all receivers share: give it there"
            )
        return dict(choice)
    if is_function(choice) or choice in METHOD_NAMES:
        return {"method": choice}
    if not isinstance(choice, str) or choice not in RECEIVERS:
        raise IssacError(
            f"a receiver is one of {', '.join((*RECEIVERS, *METHODS))}, or FILE.py:function, not "
            f"{choice!r}"
        )
    return RECEIVERS[choice][1]


def made(
    choices: Mapping[str, Any], args: argparse.Namespace, scenario: SimulatedScenario
) -> list[Receiver]:
    """The `labelled` receivers for one point."""
    return [
        _ours(name, study_settings.changed(args, choice), scenario)
        if isinstance(choice, dict)
        else choice(name, scenario)
        for name, choice in choices.items()
    ]


def _ours(name: str, args: argparse.Namespace, scenario: SimulatedScenario) -> Receiver:
    """Any method but "ml" is told the number of paths, as the paper's is."""
    method, weights = args.method or "ml", combiner(args.combiner or "mmse")
    paths = args.paths or ("auto" if method == "ml" else scenario.paths)
    memory = (0 if method in METHODS else DEFAULT_MEMORY) if args.memory is None else args.memory
    if is_function(method):
        method = UserFunction(method, "angle method")
    others = [option for option in options.ESTIMATOR_OPTIONS if option not in ("method", "paths")]
    given, held = options.given(args, *others), scenario.frame.held
    if not (args.search or args.beams):
        steered = Steered(
            name, method, held, paths, args.gains or "semi-blind", memory, combiner=weights
        )
        return steered.with_options(**given)
    if held or any(scenario.faults.values()):
        raise IssacError(
            f"{name} learns its beams, which a study runs with changing symbols and a front end "
            "without faults: drop --reconstruction signal and the flags for faults"
        )
    # Without the geometry there are no angles to estimate.
    given = given | {"method": method, "paths": paths} if args.search else {}
    given["memory"] = memory
    if is_function(args.beams):
        given["beams"] = UserFunction(args.beams, "choice of beams")
    elif args.beams:
        given["beams"] = args.beams
    return Learnt(name, bool(args.search), tuple(given.items()), combiner=weights)


def using_sweep_pilots(points: Sequence[Point]) -> list[str]:
    """The labels of the receivers that know any of the sweep's symbols."""
    if not any(point.scenario.sweep_pilots for point in points):
        return []
    return [each.name for each in points[0].receivers if isinstance(each, _PILOT_USERS)]


def check_flags(
    choices: Mapping[str, Any], args: argparse.Namespace, axis: str, points: Sequence[Point]
) -> None:
    """Refuse an axis, and note a fixed setting, that none of the receivers uses."""
    every = [(point.scenario, each) for point in points for each in point.receivers]
    unused: set[str] = set()
    if not any(isinstance(choice, dict) for choice in choices.values()):
        unused |= {*_OUR_FLAGS}
    if not any(
        isinstance(r, Steered) or (isinstance(r, Learnt) and r.has_geometry) for _, r in every
    ):
        unused |= {*options.ESTIMATOR_OPTIONS}
    if not any(isinstance(r, Steered) and scenario.band.is_flat for scenario, r in every):
        unused.add("gains")
    if not any(isinstance(r, _PILOT_USERS) for _, r in every):
        unused.add("sweep_pilots")
    if study_settings.dest(axis) in unused:
        raise IssacError(f"{axis} has no effect on these receivers here: choose another axis")
    flags.note_unused(args, *sorted(unused), when="on these receivers here")
