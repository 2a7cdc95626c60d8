"""The stored studies by name. Each function's docstring is its line in `issac reproduce --help`."""

from collections.abc import Callable, Sequence

from ...sim.scene import Rays
from ..results import Figure, Table
from . import angle_figures, baseline_figures, link_figures, ray_tables, tables, throughput

#: The first eight are the paper's, in its order.
FIGURES: dict[str, Callable[[], Figure]] = {
    "angle-error": angle_figures.angle_error,
    "nrmse-snr": link_figures.nrmse_against_snr,
    "nrmse-elements": link_figures.nrmse_against_elements,
    "snr-cdf": link_figures.snr_distribution,
    "snr-elements": link_figures.snr_against_elements,
    "snr-transmit": link_figures.snr_against_snr,
    "pilots": baseline_figures.pilot_overhead,
    "snr-gap": baseline_figures.snr_gap,
    "angle-bound": angle_figures.angle_bound,
    "angle-separation": angle_figures.angle_separation,
    "throughput": throughput.throughput,
}
TABLES: dict[str, Callable[[], Table]] = {
    "targets": tables.targets,
    "sizes": tables.sizes,
    "detection": tables.detection,
    "transmitters": tables.transmitters,
    "front-ends": tables.front_ends,
    "tracking": tables.tracking,
}
RAY_TABLES: dict[str, Callable[[Sequence[Rays]], Table]] = {
    "walk": ray_tables.walk,
    "sparsity": ray_tables.sparsity,
}
