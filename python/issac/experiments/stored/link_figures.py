"""The paper's figures of channel error and receive SNR."""

from collections.abc import Mapping

import numpy as np

from ...sim.theory import snr_bound
from ..receivers.base import Receiver
from ..results import Curve, Figure, Measure, Panel
from ..study import decibels
from ..trials import Link
from .measures import Quantity, nrmse, snr_db, snr_loss_db
from .model import LEAST_SQUARES, METHODS, PaperScenario, Series
from .predictions import ERROR_THEORIES, SNR_THEORIES, predicted, predicted_nrmse, predicted_snrs

SNR_LABEL, ELEMENTS_LABEL = "transmit SNR (dB)", "elements M"
BY_SNR: Series = {snr: PaperScenario(snr_db=snr) for snr in range(-30, 11, 5)}
BY_ELEMENTS: Series = {m: PaperScenario(elements=m) for m in (16, 32, 64, 128, 256)}

_RECEIVERS = (LEAST_SQUARES, *METHODS)


def nrmse_against_snr() -> Figure:
    """Channel error against the transmit SNR."""
    curves = _curves(BY_SNR, nrmse, predicted_nrmse, ERROR_THEORIES)
    return Figure("Channel error against SNR", [Panel(SNR_LABEL, "NRMSE", curves, log_y=True)])


def nrmse_against_elements() -> Figure:
    """Channel error against the number of elements."""
    curves = _curves(BY_ELEMENTS, nrmse, predicted_nrmse, ERROR_THEORIES)
    panel = Panel(ELEMENTS_LABEL, "NRMSE", curves, log_x=True, log_y=True)
    return Figure("Channel error against the array's size", [panel])


def snr_against_snr() -> Figure:
    """Receive SNR against the transmit SNR."""
    return Figure("Receive SNR against transmit SNR", _snr_panels(BY_SNR, SNR_LABEL, log_x=False))


def snr_against_elements() -> Figure:
    """Receive SNR against the number of elements."""
    panels = _snr_panels(BY_ELEMENTS, ELEMENTS_LABEL, log_x=True)
    return Figure("Receive SNR against the array's size", panels)


def snr_distribution() -> Figure:
    """The distribution of the receive SNR over channels."""
    scenario, shares = PaperScenario(), [percent / 100 for percent in range(1, 100)]

    def quantile_db(snrs: np.ndarray, share: float) -> float:
        return decibels(float(np.quantile(snrs, share)))

    def simulated(receiver: Receiver, share: float) -> Measure:
        return Measure(lambda link: quantile_db(link["snr"], share), Link(scenario, receiver))

    def theory(receiver: Receiver, share: float) -> Measure:
        return predicted(
            scenario, lambda powers: quantile_db(predicted_snrs(scenario, receiver, powers), share)
        )

    curves = [
        Curve(receiver.name, [(simulated(receiver, share), share) for share in shares])
        for receiver in _RECEIVERS
    ] + [
        Curve(label, [(theory(receiver, share), share) for share in shares], receiver.name)
        for receiver, label in SNR_THEORIES.items()
    ]
    panel = Panel("receive SNR (dB)", "share of channels below", curves)
    return Figure("Distribution of the receive SNR", [panel])


def _snr_panels(scenarios: Series, x_label: str, log_x: bool) -> list[Panel]:
    """The paper's plot, and beside it the loss, which separates the curves that overlap there."""
    snrs = _curves(scenarios, snr_db, _predicted_snr_db, SNR_THEORIES)
    losses = _curves(scenarios, snr_loss_db, _predicted_loss_db, SNR_THEORIES)
    return [
        Panel(x_label, "receive SNR (dB)", snrs, log_x=log_x),
        Panel(x_label, "loss against Theorem 4's bound (dB)", losses, log_x=log_x, log_y=True),
    ]


def _predicted_loss_db(scenario: PaperScenario, receiver: Receiver) -> Measure:
    def loss_db(powers: np.ndarray) -> float:
        bound = np.mean(snr_bound(powers, scenario.snr))
        return decibels(bound / predicted_snrs(scenario, receiver, powers).mean())

    return predicted(scenario, loss_db)


def _predicted_snr_db(scenario: PaperScenario, receiver: Receiver) -> Measure:
    return predicted(
        scenario, lambda powers: decibels(predicted_snrs(scenario, receiver, powers).mean())
    )


def _curves(
    scenarios: Series,
    simulated: Quantity,
    theory: Quantity,
    theories: Mapping[Receiver, str],
) -> list[Curve]:
    return [
        Curve(receiver.name, [(x, simulated(each, receiver)) for x, each in scenarios.items()])
        for receiver in _RECEIVERS
    ] + [
        Curve(label, [(x, theory(each, receiver)) for x, each in scenarios.items()], receiver.name)
        for receiver, label in theories.items()
    ]
