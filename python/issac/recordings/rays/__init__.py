"""Channels from ray tracers, other simulators and measurements, for a `Scene`."""

import os
from pathlib import Path

import numpy as np

from ...errors import IssacError, number, one_of, whole
from .. import arrays
from ..problems import about, listed, shown
from ..spreadsheet import parse_table, refuse_workbook
from ..storage import Inputs
from ..text import text_of
from . import nist, path_arrays, responses, table
from .record import Options, RayPaths
from .responses import MATRIX_KINDS

ARRAY_ENDS = ("receiver", "transmitter")


def load_ray_paths(
    path: str | os.PathLike[str],
    link: int = 0,
    *,
    boresight_deg: float = 0.0,
    frequency: float | None = None,
    step_s: float = 0.0,
    phase_has_delay: bool | None = None,
    variable: str | None = None,
    array_at: str | None = None,
    matrix: str | None = None,
    elements: int | None = None,
    rows: int = 1,
) -> list[RayPaths]:
    """One link's channel at each time step, for `Scene(rays=)`.

    The file is from Sionna RT, DeepMIMO, QuaDRiGa or NIST's Q-D software, or is a CSV list of
    paths, or a matrix of (element, subcarrier) or (element, tap).

    link: counts from 0 over a file's users, and the antennas of each.
    boresight_deg: the azimuth that the array faces, anticlockwise from +X as in ray tracers. A
        line's angles are cone angles within ±90°, so a path from behind appears as its mirror
        image. An array that searches elevations gets the true directions.
    frequency: the carrier in Hz, for ranges in metres, and for a NIST file (default: 60 GHz).
    step_s: the seconds between a NIST file's time steps. With it, each path gets the Doppler shift
        that the change in its delay implies.
    phase_has_delay: whether a NIST file was made with `enablePhaseOutput`. None detects it.
    variable: the array of gains to take from a .npz or .mat file.
    array_at: "receiver" or "transmitter". By default the one with more antennas, else the first.
    matrix: "subcarriers" in the order of `numpy.fft.fftfreq`, "ascending" ones, or "taps". None
        detects it, with a note.
    elements: the array's size, which settles which axis of the file holds the elements.
    rows: of a Sionna or QuaDRiGa panel, whose elements are then put in `Array.grid`'s order.
    """
    options = Options(
        whole("the link", link, 0),
        number("the boresight in degrees", boresight_deg),
        None if frequency is None else number("the carrier in Hz", frequency, 1, 1e15),
        number("the seconds between time steps", step_s, 0),
        phase_has_delay,
        variable or None,
        one_of("the array's end", array_at, ARRAY_ENDS) if array_at else None,
        one_of("the matrix's kind", matrix, MATRIX_KINDS) if matrix else None,
        elements,
        whole("the number of rows", rows, 1),
    )
    file = Path(os.path.expanduser(path))
    with about(path), Inputs() as inputs, np.errstate(all="ignore"):
        file = path_arrays.deepmimo_file(file) if file.is_dir() else file
        span = inputs.open(file)
        refuse_workbook(file)
        if path_arrays.DEEPMIMO_NAME.fullmatch(file.name):
            found = path_arrays.deepmimo_variables(file, inputs, options)
            return path_arrays.read_deepmimo(found, options)
        if span.size and arrays.recognises(file, span.read(0, 16)):
            return _from_arrays(file, inputs, options)
        text = text_of(span)
        if text.lstrip().startswith(("{", "[")) or file.suffix.lower() == ".json":
            return nist.read(text, options)
        return _from_table(text, options)


def _from_arrays(file: Path, inputs: Inputs, options: Options) -> list[RayPaths]:
    found, name = {v.name: v for v in arrays.variables_of(file, inputs)}, options.variable
    if not found:
        raise IssacError(
            "it has no plain numeric array: save QuaDRiGa's channels with mat_save, and others as "
            "arrays, since objects, structs and cells are not read"
        )
    if name and name not in found and any(found):
        raise IssacError(f"it has no {shown(name)}: give --ray-variable as one of {listed(found)}")
    pairs = responses.impulse_responses(found, name)
    has_list = {"gain", "phi_r"} <= set(found) and name in (None, "gain")
    # A list of paths serves any array, and the antennas' own responses only one of their size.
    if pairs and not (has_list and not responses.fits(pairs[0], options)):
        return responses.read_impulse_responses(pairs, options)
    if has_list:
        return path_arrays.read_sionna(found, options)
    if {"power", "phase"} <= set(found) and name in (None, "power"):
        return path_arrays.read_deepmimo(found, options)
    try:
        chosen = arrays.find_variable(file, inputs, name, complex_only=True)
    except IssacError as error:
        raise IssacError(str(error).replace("--variable", "--ray-variable")) from None
    if responses.needs_delays(chosen.name) and not options.matrix:
        raise IssacError(f"{chosen.name} has no delays beside it: save its tau or delay too")
    return responses.read_matrix(chosen, options)


def _from_table(text: str, options: Options) -> list[RayPaths]:
    cells = parse_table(text, has_names=True)
    if table.is_path_list(cells):
        return table.read(cells, options)
    cells = parse_table(text)
    if not (np.iscomplexobj(cells.values) or options.matrix):
        raise IssacError(
            "a list of paths needs a header with a name for each column, such as "
            "angle_deg,power_db,phase_deg,delay_ns"
        )
    options.note_unused("a matrix", "matrix")
    options.check_link(1)
    is_transposed = cells.values.shape[1] == options.elements != len(cells.values)
    values = cells.values if is_transposed else cells.values.T
    return responses.matrix_steps(values[None].astype(complex), "", options)
