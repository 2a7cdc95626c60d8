"""Each element's own response: Sionna's `cir`, QuaDRiGa's coefficients, and plain matrices.

A layout names an array's axes by letters: R and T are the receiver's and the transmitter's
antennas, p the paths, taps or subcarriers, and s the time steps. The others count links.
"""

import math
import re

import numpy as np

from ...errors import IssacError
from ...sim.traced import subcarrier_taps
from ..arrays.variable import Variable
from .record import Options, RayPaths, note

MATRIX_KINDS = ("subcarriers", "ascending", "taps")

#: From the name of the coefficients to that of their delays.
_DELAY_NAMES = {r"(.*_|)a": r"\1tau", "arr_0": "arr_1", "coeff(s?)": r"delay\1"}
_QUADRIGA_SAVED = r"(channel_\d+_)Coeffs"  # by its mat_save
#: Sionna's layouts, by the number of axes. Those with b have the batch axis of Sionna PHY.
_SIONNA_GAINS = {2: "Rp", 5: "rRtTp", 6: "rRtTps", 7: "brRtTps"}
_SIONNA_DELAYS = {1: "p", 2: "Rp", 3: "rtp", 4: "brtp", 5: "rRtTp"}
_MATRICES = {1: "R", 2: "Rp", 3: "rRp", 6: "rRtTsp"}  # the last is Sionna's `cfr` or `taps`
_MAX_DELAY_S = 0.1  # more than any radio channel's, and less than a value in ns or samples
_CLEAR_RATIO = 2  # by which one reading of a matrix must fit better than the other

Pair = tuple[Variable, Variable]  # coefficients, and their delays


def impulse_responses(variables: dict[str, Variable], name: str | None) -> list[Pair]:
    """The coefficients that have delays: those of this name, or else all."""
    return [
        (gains, variables[partner])
        for key, gains in sorted(variables.items())
        for pattern, delays in (_DELAY_NAMES | {_QUADRIGA_SAVED: r"\1Delays"}).items()
        if name in (None, key) and (match := re.fullmatch(pattern, key))
        if (partner := match.expand(delays)) in variables
    ]


def needs_delays(name: str) -> bool:
    """Whether this is what Sionna or QuaDRiGa call their paths' coefficients."""
    return bool(re.fullmatch(f"(cir_)?a|coeffs?|{_QUADRIGA_SAVED}", name))


def fits(pair: Pair, options: Options) -> bool:
    """Whether these are the responses of an array, of the size that was asked for if one was."""
    sizes = _sizes(pair[0], _layouts(*pair)[0])
    elements = sizes[_array_axis(sizes, options)]
    return elements > 1 and options.elements in (None, elements)


def read_impulse_responses(pairs: list[Pair], options: Options) -> list[RayPaths]:
    """One link of Sionna's (a, tau) or QuaDRiGa's (coeff, delay), with a record for each step."""
    options.note_unused("antennas' own responses", "variable", "array_at")
    links = 0
    for gains, delays in pairs:
        gain_axes, delay_axes = _layouts(gains, delays)
        sizes = _sizes(gains, gain_axes)
        array_axis = _array_axis(sizes, options)
        first, links = links, links + math.prod(_link_sizes(sizes, array_axis).values())
        if options.link < links:
            break
    options.check_link(links)
    picks = _picks(sizes, array_axis, options.link - first)
    values = _in_rows(_select(gains, gain_axes, picks, array_axis), options.rows)
    seconds = _in_rows(_select(delays, delay_axes, picks, array_axis).real, options.rows)
    steps = [_step(*step) for step in zip(*np.broadcast_arrays(values, seconds), strict=True)]
    if not any(len(step.gains) for step in steps):
        raise IssacError(f"link {options.link:,} has no path: choose another with --ray-link")
    return steps


def _layouts(gains: Variable, delays: Variable) -> tuple[str, str]:
    if "coeff" in gains.name.lower():
        tool, wanted = "QuaDRiGa", "[rx, tx, path, snapshot], and the same or [path, snapshot]"
        gain_axes = "RTps" if len(gains.shape) <= 4 else ""
        is_individual = delays.size == gains.size and delays.shape[:2] == gains.shape[:2]
        is_row = len(gains.shape) < 4 and delays.shape[:1] == (1,)  # one snapshot's, as a row
        delay_axes = "RTps" if is_individual else "sp" if is_row else "ps"
    else:
        tool, wanted = "Sionna", 'what Paths.cir(out_type="numpy") returns'
        gain_axes = _SIONNA_GAINS.get(len(gains.shape), "") if gains.is_complex else ""
        delay_axes = _SIONNA_DELAYS.get(len(delays.shape), "")
    sizes = _sizes(gains, gain_axes)
    fits = all(sizes.get(axis) == size for axis, size in _sizes(delays, delay_axes).items())
    if not (gain_axes and fits and 0 < len(delays.shape) <= len(delay_axes)):
        raise IssacError(
            f"{gains.name} {gains.shape} and {delays.name} {delays.shape} are not {tool}'s "
            f"complex coefficients and their delays: save {wanted}"
        )
    if not gains.size:
        raise IssacError("it has no path: trace the scene again")
    return gain_axes, delay_axes


def _sizes(variable: Variable, axes: str) -> dict[str, int]:
    """MATLAB drops trailing axes of length 1."""
    return dict(zip(axes, (*variable.shape, *[1] * len(axes)), strict=False))


def _array_axis(sizes: dict[str, int], options: Options) -> str:
    """The end that the user names, or that has the array's size, or else more antennas."""
    if options.array_at and "T" in sizes:
        return options.array_at[0].upper()
    return max("RT", key=lambda end: (sizes.get(end, 0) == options.elements, sizes.get(end, 0)))


def _link_sizes(sizes: dict[str, int], array_axis: str) -> dict[str, int]:
    return {axis: size for axis, size in sizes.items() if axis not in (array_axis, "p", "s")}


def _picks(sizes: dict[str, int], array_axis: str, link: int) -> dict[str, int]:
    """The link's index on each axis that counts links. The last of them runs fastest."""
    picks = {}
    for axis, size in reversed(_link_sizes(sizes, array_axis).items()):
        link, picks[axis] = divmod(link, size)
    return picks


def _select(variable: Variable, axes: str, picks: dict[str, int], array_axis: str) -> np.ndarray:
    """One link's values as (steps, paths, elements). An axis that the array lacks has length 1."""
    stored = axes[: len(variable.shape)]
    values = variable.load({n: picks[axis] for n, axis in enumerate(stored) if axis in picks})
    kept = [axis for axis in stored if axis not in picks]
    wanted = ("s", "p", array_axis)
    order = [*kept, *(axis for axis in wanted if axis not in kept)]
    values = values.reshape(values.shape + (1,) * (3 - values.ndim))
    return values.transpose([order.index(axis) for axis in wanted]).astype(complex)


def _in_rows(values: np.ndarray, rows: int) -> np.ndarray:
    """From a panel numbered down each column to one numbered row by row from the bottom."""
    if values.shape[-1] % rows:  # one delay for all elements, or an array that is refused later
        return values
    columns = values.reshape(*values.shape[:-1], -1, rows)
    return columns[..., ::-1].swapaxes(-1, -2).reshape(values.shape)


def _step(gains: np.ndarray, seconds: np.ndarray) -> RayPaths:
    """From (paths, elements). A delay of -1 or NaN marks a path that misses an element."""
    is_path = (seconds >= 0) & (gains != 0)
    if not np.isfinite(gains[is_path]).all():
        raise IssacError("some coefficients are not finite: export them again")
    if (seconds[is_path] > _MAX_DELAY_S).any():
        raise IssacError(f"its delays reach {seconds[is_path].max():g}: save them in seconds")
    kept = is_path.any(axis=1)
    gains, seconds, is_path = gains[kept], seconds[kept], is_path[kept]
    latest = np.where(is_path, seconds, 0).max(axis=1, keepdims=True, initial=0)
    seconds = np.where(is_path, seconds, latest)
    if (seconds == latest).all():
        seconds = latest[:, 0]
    count = len(gains)
    return RayPaths(np.full(count, np.nan), np.where(is_path, gains, 0), seconds, np.zeros(count))


def read_matrix(variable: Variable, options: Options) -> list[RayPaths]:
    """(element, subcarrier) or (element, tap), with any leading axis of links."""
    shape = variable.shape
    if len(shape) not in _MATRICES or (len(shape) < 6 and 1 in shape):
        variable = variable.squeezed()
    axes = _MATRICES.get(len(variable.shape))
    if not (axes and variable.size):
        raise IssacError(
            f"its shape is {shape}: save (element, subcarrier), (element, tap), or a stack of "
            "either for several links"
        )
    if not (variable.is_complex or options.matrix):
        raise IssacError(
            "its values are real: save complex responses, or a list of paths as CSV with a header"
        )
    is_sionna = "T" in axes
    options.note_unused("a matrix", "variable", "matrix", *["array_at"] * is_sionna)
    if axes.endswith("Rp") and variable.shape[-1] == options.elements != variable.shape[-2]:
        axes = axes[:-2] + "pR"
    sizes = _sizes(variable, axes)
    array_axis = _array_axis(sizes, options)
    options.check_link(math.prod(_link_sizes(sizes, array_axis).values()))
    steps = _select(variable, axes, _picks(sizes, array_axis, options.link), array_axis)
    return matrix_steps(_in_rows(steps, options.rows if is_sionna else 1), variable.name, options)


def matrix_steps(steps: np.ndarray, name: str, options: Options) -> list[RayPaths]:
    """From (steps, subcarriers or taps, elements)."""
    if not (np.isfinite(steps).all() and steps.any()):
        raise IssacError("its values are all zero, or not all finite: check the link and the file")
    kind, records = options.matrix or _matrix_kind(steps[0], name), []
    for step in np.fft.ifftshift(steps, axes=1) if kind == "ascending" else steps:
        taps, delays = step.T, np.arange(len(step), dtype=float)
        if kind != "taps":
            taps, delays = subcarrier_taps(taps)
        zeros = np.zeros(len(step))
        records.append(RayPaths(zeros + np.nan, taps.T, zeros, zeros, delays=delays))
    return records


def _matrix_kind(values: np.ndarray, name: str) -> str:
    """What the rows of (rows, elements) are, by the array's name or else by its values.

    A channel's power is more concentrated over its taps than over its subcarriers.
    """
    count = len(values)
    if count == 1:
        return "taps"
    if re.search("tap|cir", name, re.I):
        kind = "taps"
    elif re.search("cfr|csi|freq", name, re.I):
        kind = _subcarrier_order(values)
    else:
        ratio = _concentration(np.fft.ifft(values, axis=0)) / _concentration(values)
        if not (ratio > _CLEAR_RATIO or ratio < 1 / _CLEAR_RATIO):
            raise IssacError(
                f"its {count:,} values for each element may be taps or subcarriers: give "
                f"--ray-matrix (matrix) as one of {', '.join(MATRIX_KINDS)}"
            )
        kind = _subcarrier_order(values) if ratio > 1 else "taps"
    what = {
        "taps": "taps",
        "subcarriers": "subcarriers in the order of numpy.fft.fftfreq",
        "ascending": "subcarriers in ascending order",
    }
    note(
        f"the matrix is read as {values.shape[1]:,} elements with {count:,} {what[kind]}. "
        "--ray-matrix (matrix) and --elements say otherwise"
    )
    return kind


def _concentration(values: np.ndarray) -> float:
    """1 if one row has all the power, and 1 / rows if all have the same."""
    powers = np.sum(np.abs(values) ** 2, axis=1)
    return float(np.sum(powers**2) / (powers.sum() ** 2 or 1)) or 1.0


def _subcarrier_order(values: np.ndarray) -> str:
    """The band's edge shows as guard subcarriers, or else as a jump in the response."""
    middle = (len(values) + 1) // 2
    is_null = ~values.any(axis=1)
    if is_null[[-1, middle - 1]].any():  # in the other order, each is the subcarrier below DC
        return "ascending" if is_null[-1] else "subcarriers"
    jumps = [np.linalg.norm(values[n] - values[n - 1]) for n in (0, middle)]
    return "ascending" if jumps[0] > _CLEAR_RATIO * jumps[1] else "subcarriers"
