"""Codebooks and pilots, from array files and spreadsheets."""

import os
import re
from pathlib import Path

import numpy as np

from ..errors import IssacError, whole
from . import arrays
from .arrays.axes import without_extra_axes
from .arrays.variable import MAX_LOADED
from .datatypes import Packed
from .problems import about
from .raw import datatype_implied
from .spreadsheet import Table, parse_table, refuse_workbook
from .storage import Inputs
from .text import text_of

_DEGREES = re.compile(r"(?<![a-z])deg(rees?|s)?(?![a-z])|°")
_RADIANS = re.compile(r"(?<![a-z])rad(ians?|s)?(?![a-z])")
_REAL = re.compile(r"(?<![a-z])(re|real)(?![a-z])")
_IMAGINARY = re.compile(r"(?<![a-z])(im|imag|imaginary|q)(?![a-z])")
_POLAR = re.compile(r"(?<![a-z])(abs|mag|magnitude|amp|amplitude|phase|angle)(?![a-z])")
_MAX_RADIANS = 7  # just over 2π
_PHASE_STEP_DEG = 22.5  # of a 4-bit phase shifter
_SAY_WHICH = 'save them as complex numbers, or in CSV under a header with "deg", "rad" or "real"'


def load_codebook(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    elements: int | None = None,
    chains: int | None = None,
) -> np.ndarray:
    """Weights of shape (states, elements, chains). A phase φ is the weight exp(jφ).

    A table has a beam in each row, or in each column if only that fits `elements`.
    `chains` beams in a row make a state.
    """
    with about(path):
        weights = _as_complex(load_table(path, variable))
        weights = weights.reshape(without_extra_axes(weights.shape, 3))
        if weights.ndim == 3:
            return weights
        if weights.ndim not in (1, 2):
            raise IssacError(f"its shape is {weights.shape}: save (states, elements, chains)")
        beams = np.atleast_2d(weights)
        if elements is not None and beams.shape[1] != elements:
            if len(beams) != elements:
                raise IssacError(
                    f"neither side of its {len(beams)} × {beams.shape[1]} table has {elements} "
                    "elements: use this array's codebook"
                )
            beams = beams.T
        chains = 1 if chains is None else whole("the number of RF chains", chains, 1)
        if len(beams) % chains:
            raise IssacError(
                f"its {len(beams)} beams do not make whole states of {chains} chains: "
                "give a row for each chain of each state"
            )
        return np.ascontiguousarray(beams.reshape(-1, chains, beams.shape[1]).transpose(0, 2, 1))


def load_pilots(path: str | os.PathLike[str], *, variable: str | None = None) -> np.ndarray:
    """Symbols from one row or column, or from two columns of real and imaginary parts."""
    with about(path):
        table = load_table(path, variable)
        values = table.values
        is_pairs = values.ndim == 2 and values.shape[1] == 2 and not np.iscomplexobj(values)
        if is_pairs and (len(values) > 1 or _IMAGINARY.search(table.heading)):
            return _from_pairs(table)
        if values.squeeze().ndim > 1:
            raise IssacError(
                f"its shape is {values.shape}: save pilots as one row or column, or as two "
                "columns of real and imaginary parts"
            )
        return _as_complex(table, widest_deg=360).reshape(-1)


def load_training(path: str | os.PathLike[str], *, variable: str | None = None) -> np.ndarray:
    """Known waveforms as (samples, transmitters), from a table with either as its rows."""
    with about(path):
        table = load_table(path, variable)
        values = np.squeeze(table.values)
        if values.shape[1:] == (2,) and np.isrealobj(values) and _IMAGINARY.search(table.heading):
            values = _from_pairs(table)
        if values.ndim > 2:
            raise IssacError(f"its shape is {values.shape}: save it as (samples, transmitters)")
        if values.ndim == 2 and not np.iscomplexobj(values) and min(values.shape) % 2 == 0:
            raise IssacError(
                "its real columns could be transmitters, or real and imaginary parts: save the "
                'samples as complex numbers, or head one transmitter\'s two columns "re,im"'
            )
        values = np.atleast_2d(values).astype(np.complex64)
        return values.T if len(values) < values.shape[1] else values


def load_table(path: str | os.PathLike[str], variable: str | None) -> Table:
    """The finite numbers of an array file, a raw file or a spreadsheet."""
    file = Path(os.path.expanduser(path))
    with Inputs() as inputs:
        span = inputs.open(file)
        refuse_workbook(file)
        if span.size and arrays.recognises(file, span.read(0, 16)):
            table = Table(arrays.find_variable(file, inputs, variable, complex_only=False).load())
        elif span.size and (datatype := datatype_implied(file)):
            table = Table(_raw_values(Packed(span, datatype)))
        else:
            table = parse_table(text_of(span))
    with np.errstate(all="ignore"):
        if not np.isfinite(table.values.astype(np.complex64)).all():
            raise IssacError("some values are not finite: correct them")
    return table


def _raw_values(packed: Packed) -> np.ndarray:
    values = np.empty(whole("the number of values", packed.count, 1, MAX_LOADED), np.complex64)
    packed.fill(0, values)
    return values


def _from_pairs(table: Table) -> np.ndarray:
    """Complex values from two columns of real and imaginary parts."""
    first, second = table.values.T
    real, imaginary = _REAL.search(table.heading), _IMAGINARY.search(table.heading)
    if not imaginary and any(unit.search(table.heading) for unit in (_POLAR, _DEGREES, _RADIANS)):
        raise IssacError('two columns must be real and imaginary parts: head them "re,im"')
    is_whole = not (table.values % 1).any()
    is_counted = len(first) > 2 and (np.diff(first) == 1).all()
    if not imaginary and (is_counted or (is_whole and second.min() >= 0 and second.max() > 1)):
        raise IssacError(
            "its two columns may be real and imaginary parts, a count and a value, or numbers "
            'with decimal commas: head them "re,im", or save one column with decimal points'
        )
    if real and imaginary and imaginary.start() < real.start():
        first, second = second, first
    return (first + 1j * second).astype(np.complex64)


def _as_complex(table: Table, widest_deg: float = np.inf) -> np.ndarray:
    """Complex values unchanged, and real ones as phases or amplitudes if it is clear which."""
    values = table.values
    if np.iscomplexobj(values):
        return values.astype(np.complex64)
    if _IMAGINARY.search(table.heading) and _REAL.search(table.heading):
        raise IssacError("real and imaginary parts are apart: write each value as 1+2j in one cell")
    if _DEGREES.search(table.heading):
        return _phasors(np.radians(values))
    if _RADIANS.search(table.heading):
        return _phasors(values)
    if _REAL.search(table.heading) or _are_levels(values):
        return values.astype(np.complex64)
    peak = np.abs(values).max()
    if peak < _MAX_RADIANS:
        raise IssacError(f"real values up to {peak:.3g} may be amplitudes or phases: {_SAY_WHICH}")
    if peak > widest_deg or ((np.abs(values) == peak).all() and peak % _PHASE_STEP_DEG):
        raise IssacError(f"real values up to {peak:g} may be amplitudes or degrees: {_SAY_WHICH}")
    axes = [axis for axis in range(values.ndim) if values.shape[axis] > 2]
    if values.squeeze().ndim > 1 and any(
        0 < np.abs(np.diff(values, axis=axis)).max() < _MAX_RADIANS for axis in axes
    ):
        raise IssacError(f"phases that step by less than 7 may be unwrapped radians: {_SAY_WHICH}")
    return _phasors(np.radians(values))


def _are_levels(values: np.ndarray) -> bool:
    """Whether these are plainly amplitudes, such as BPSK, PAM or a Hadamard matrix."""
    sizes = np.unique(np.abs(values[values != 0]))
    if values.min() >= 0 and values.min() != values.max():
        # A row of 0 and 1 may be bits, but a table of them selects elements.
        return values.squeeze().ndim > 1 and sizes.tolist() == [1]
    # BPSK of about unit size, unless its level is the phase π/4.
    is_one_level = len(sizes) == 1 and sizes[0] < 1.5 and abs(sizes[0] - np.pi / 4) > 0.01
    return bool(is_one_level or (len(sizes) and np.isin(sizes, (1, 3, 5, 7)).all()))


def _phasors(radians: np.ndarray) -> np.ndarray:
    return np.exp(1j * radians.astype(float)).astype(np.complex64)
