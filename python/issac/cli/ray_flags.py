"""The flags that take a simulated channel from a file."""

import argparse

import numpy as np

from ..recordings import RayPaths, load_ray_paths
from ..recordings.rays import ARRAY_ENDS, MATRIX_KINDS
from . import flags, inputs, options

_PHASES = {"with-delay": True, "without-delay": False}
_OPTIONS = ("link", "boresight", "array_at", "variable", "matrix", "step", "phase")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("channel from a file").add_argument
    add(
        "--rays",
        metavar="FILE",
        help="from Sionna RT, DeepMIMO, QuaDRiGa or NIST Q-D, a CSV list of paths, or a matrix of "
        "(element, subcarrier) or (element, tap). Each time step is a frame",
    )
    add("--ray-link", type=options.count, metavar="N", help="the file's user (default: 0)")
    add("--ray-boresight", type=float, metavar="DEG", help="the azimuth that the array faces")
    add("--ray-array-at", choices=ARRAY_ENDS, help="(default: the end with more antennas)")
    add("--ray-variable", metavar="NAME", help="the array of gains in a .npz or .mat file")
    add(
        "--ray-matrix",
        choices=MATRIX_KINDS,
        help="a matrix holds subcarriers in FFT order, ascending ones, or taps (default: detect)",
    )
    add("--ray-step", type=float, metavar="S", help="NIST: seconds a step, for Doppler shifts")
    add(
        "--ray-phase",
        choices=_PHASES,
        help="NIST: whether the phases include that of the delay (default: detect)",
    )


def rays(args: argparse.Namespace) -> list[RayPaths] | None:
    """The channel in the file of `--rays`, if there is one."""
    if not args.rays:
        flags.refuse_unused(args, *(f"ray_{n}" for n in _OPTIONS), when="without --rays: add it")
        return None
    array = options.sized_array(args)
    steps = load_ray_paths(
        args.rays,
        args.ray_link or 0,
        boresight_deg=args.ray_boresight or 0,
        frequency=args.frequency,
        step_s=args.ray_step or 0,
        phase_has_delay=_PHASES.get(args.ray_phase),
        variable=args.ray_variable,
        array_at=args.ray_array_at,
        matrix=args.ray_matrix,
        elements=array.elements if array else args.elements,
        rows=options.rows_of(array),
    )
    if not args.rate and any(
        np.ptp(s.delays_s) or s.dopplers_hz.any() for s in steps if len(s.gains)
    ):
        inputs.notice("Note: without --rate, the rays have no delays and no Doppler shifts.")
    return steps


def elements(steps: list[RayPaths] | None) -> int | None:
    """How many elements the rays were computed for, if they hold each element's response."""
    return steps[0].gains.shape[1] if steps and steps[0].gains.ndim == 2 else None
