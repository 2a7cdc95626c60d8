"""The stored studies' measures. Every trial counts.

Means are ratios of sums, as the paper's are and the Link Meter's.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..receivers.base import Receiver
from ..receivers.steered import Steered
from ..results import Measure
from ..study import decibels
from ..trials import Angles, Bound, Link, Outcome
from .model import LEAST_SQUARES, TRUE_ANGLES, PaperScenario

#: A measure of any scenario and receiver.
Quantity = Callable[..., Measure]

_PILOT_GRID = 4.0 ** np.arange(9)


def nrmse(scenario: PaperScenario, receiver: Receiver) -> Measure:
    """√(Σ‖ĥ − h‖² / Σ‖h‖²)."""
    return Measure(
        lambda link: np.sqrt(link["error"].sum() / link["power"].sum()), Link(scenario, receiver)
    )


def nrmse_ratio(scenario: PaperScenario, receiver: Steered) -> Measure:
    """The NRMSE over that with true angles, on the same noise and with gains from pilots alone."""
    return Measure(
        lambda link, ideal: np.sqrt(link["error"].sum() / ideal["error"].sum()),
        Link(scenario, replace(receiver, gains="pilots")),
        Link(scenario, TRUE_ANGLES),
    )


def snr_db(scenario: PaperScenario, receiver: Receiver) -> Measure:
    """The mean SNR after combining, with the true output noise."""
    return Measure(lambda link: decibels(link["snr"].mean()), Link(scenario, receiver))


def snr_loss_db(
    scenario: PaperScenario, receiver: Receiver, frames: slice = slice(None)
) -> Measure:
    """How far the mean SNR is under that with the channel known."""
    return Measure(lambda link: _loss_db(link, frames), Link(scenario, receiver))


def snr_cost_db(scenario: PaperScenario, ideal: PaperScenario, receiver: Receiver) -> Measure:
    """How much more the receiver loses than in the ideal scenario."""
    return Measure(
        lambda link, best: _loss_db(link) - _loss_db(best),
        Link(scenario, receiver),
        Link(ideal, receiver),
    )


def least_squares_pilots(scenario: PaperScenario, receiver: Receiver, per: int = 1) -> Measure:
    """The pilots with which simulated least squares reaches the receiver's mean SNR, over `per`."""

    def interpolate(link: Outcome, *baselines: Outcome) -> float:
        closeness = [-np.log(_loss_db(baseline)) for baseline in baselines]
        pilots = np.interp(-np.log(_loss_db(link)), closeness, np.log(_PILOT_GRID))
        return float(np.exp(pilots)) / per

    # To least squares, n pilots are one pilot of n times the power.
    baselines = [
        replace(scenario, pilots=1, data=1, snr_db=scenario.snr_db + decibels(pilots))
        for pilots in _PILOT_GRID
    ]
    return Measure(
        interpolate, Link(scenario, receiver), *(Link(each, LEAST_SQUARES) for each in baselines)
    )


def angle_rmse_deg(scenario: PaperScenario, receiver: Steered) -> Measure:
    """Over all paths, those that were missed included."""
    return Measure(lambda angles: _rms(angles["error"]), Angles(scenario, receiver))


def bound_deg(scenario: PaperScenario, receiver: Steered) -> Measure:
    """The RMS of the Cramér-Rao bound."""
    return Measure(lambda bounds: _rms(bounds["bound"]), Bound(scenario, receiver))


def rmse_over_bound(scenario: PaperScenario, receiver: Steered) -> Measure:
    """The angles' RMSE over the Cramér-Rao bound of the receiver's own sweep."""
    return Measure(
        lambda angles, bounds: _rms(angles["error"]) / _rms(bounds["bound"]),
        Angles(scenario, receiver),
        Bound(scenario, receiver),
    )


def percent_within(scenario: PaperScenario, receiver: Steered, degrees: float) -> Measure:
    """The share of sweeps in which every path has an estimate of its own that near."""
    return Measure(
        lambda angles: 100 * (angles["error"].max(axis=1) < degrees).mean(),
        Angles(scenario, receiver),
    )


def percent_counted(scenario: PaperScenario, receiver: Steered, count: int) -> Measure:
    """The share of sweeps that report just so many paths."""
    return Measure(
        lambda angles: 100 * (angles["count"] == count).mean(), Angles(scenario, receiver)
    )


def _loss_db(link: Outcome, frames: slice = slice(None)) -> float:
    return float(-decibels(link["snr"][:, frames].sum() / link["bound"][:, frames].sum()))


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))
