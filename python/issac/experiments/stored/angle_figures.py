"""Figures of the angles' error. All methods are told the number of paths."""

from dataclasses import replace

import numpy as np

from ..receivers.steered import Steered
from ..results import Curve, Figure, Measure, Panel
from ..study import median_at_bound
from ..trials import Angles, Bound
from .link_figures import BY_SNR, SNR_LABEL
from .measures import Quantity, angle_rmse_deg, bound_deg, percent_within
from .model import METHODS, OURS_CHANGING, OURS_HELD, PATHS, ClearPaths, PaperScenario, Series

WELL_SEPARATED = PaperScenario(ClearPaths(PATHS))

_BOUNDS = {OURS_HELD: "bound, held", OURS_CHANGING: "bound, changing"}


def angle_error() -> Figure:
    """Angle error against the transmit SNR."""

    def mean_square(scenario: PaperScenario, receiver: Steered) -> Measure:
        return Measure(lambda angles: np.mean(angles["error"] ** 2), Angles(scenario, receiver))

    def median(scenario: PaperScenario, receiver: Steered) -> Measure:
        return Measure(lambda angles: np.median(angles["error"]), Angles(scenario, receiver))

    def median_bound(scenario: PaperScenario, receiver: Steered) -> Measure:
        return Measure(median_at_bound, Bound(scenario, receiver))

    # A few faded paths dominate the mean, and the bound's mean is infinite, so we add the median.
    medians = _curves(BY_SNR, median) + _bounds(BY_SNR, median_bound)
    panels = [
        Panel(SNR_LABEL, "mean squared error (deg²)", _curves(BY_SNR, mean_square), log_y=True),
        Panel(SNR_LABEL, "median error (deg)", medians, log_y=True),
    ]
    return Figure("Angle error against SNR, on random channels", panels)


def angle_bound() -> Figure:
    """Angle error against the Cramér-Rao bound, for well-separated paths."""
    scenarios: Series = {snr: replace(WELL_SEPARATED, snr_db=snr) for snr in range(-25, 11, 5)}
    curves = _curves(scenarios, angle_rmse_deg) + _bounds(scenarios, bound_deg)
    panel = Panel(SNR_LABEL, "RMS error (deg)", curves, log_y=True)
    return Figure("Angle error and its bound: four equal paths, 10° or more apart", [panel])


def angle_separation() -> Figure:
    """Angle error against the separation of two paths."""
    separations = {
        PaperScenario(ClearPaths(2, apart, exactly=True, spread_deg=30)): apart
        for apart in (0.25, 0.5, 1, 2, 4, 8, 16)
    }
    scenarios = {apart: scenario for scenario, apart in separations.items()}

    def resolved(scenario: PaperScenario, receiver: Steered) -> Measure:
        return percent_within(scenario, receiver, separations[scenario] / 2)

    label = "separation (deg)"
    errors = _curves(scenarios, angle_rmse_deg) + _bounds(scenarios, bound_deg)
    panels = [
        Panel(label, "RMS error (deg)", errors, log_x=True, log_y=True),
        Panel(
            label, "both within half the separation (%)", _curves(scenarios, resolved), log_x=True
        ),
    ]
    return Figure("Two equal coherent paths within ±30°, at -10 dB", panels)


def _curves(scenarios: Series, quantity: Quantity) -> list[Curve]:
    return [
        Curve(
            receiver.name,
            [
                (x, quantity(each, replace(receiver, paths=each.scene.paths)))
                for x, each in scenarios.items()
            ],
        )
        for receiver in METHODS
    ]


def _bounds(scenarios: Series, quantity: Quantity) -> list[Curve]:
    return [
        Curve(
            label, [(x, quantity(each, receiver)) for x, each in scenarios.items()], receiver.name
        )
        for receiver, label in _BOUNDS.items()
    ]
