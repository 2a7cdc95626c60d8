"""Notes on shared flags that the chosen method or front end does not use."""

import argparse
from typing import Any

from ..dsp.angles.methods import METHODS
from ..dsp.model.array import Array
from ..dsp.model.codebook import Codebook
from . import flags, options


def note_estimator_flags(
    args: argparse.Namespace, settings: dict[str, Any], array: Array, codebook: Codebook, held: bool
) -> None:
    """For an estimator with these `settings`. An unused subarray size is removed from them."""
    name = settings.get("method", "ml")
    method = METHODS.get(name)
    finds_bands = "auto" in (getattr(args, "band", None) or ())
    if settings.get("paths", "auto") != "auto" and not finds_bands:
        flags.note_unused(args, "false_alarm", when="where the number of paths is given")
    if not (method and method.smooths and (array.spacing or array.shape)):
        when = (
            "on an array that is no line or grid" if method and method.smooths else f"with {name}"
        )
        if flags.typed(args, "subarray"):
            settings.pop("subarray", None)
        flags.note_unused(args, "subarray", when=when)
    if codebook.is_digital or held:
        flags.note_unused(args, "loading", when="without covariance reconstruction")
    elif not method and not getattr(args, "plot", None):  # a picture has Bartlett's spectrum
        flags.note_unused(args, "loading", when=f"with {name}, which fits the sweep directly")


def note_codebook_flags(args: argparse.Namespace, codebook: Codebook) -> None:
    """For the codebook that the front end's flags, or a recording, gave."""
    is_file = args.codebook not in (None, *options.CODEBOOKS)
    if not is_file:
        flags.note_unused(args, "codebook_variable", when="without a codebook's file")
    if is_file or args.codebook == "phaser":
        flags.note_unused(args, "subarrays", when="on a codebook that has its own wiring")
    if args.elements not in (None, codebook.elements):
        flags.note_unused(args, "elements", when=f"on a codebook of {codebook.elements} elements")
    if args.rf_chains not in (None, codebook.chains):
        flags.note_unused(args, "rf_chains", when=f"on a codebook of {codebook.chains} chains")
    if codebook.is_digital:
        flags.note_unused(args, "reconstruction", when="without a front end")
