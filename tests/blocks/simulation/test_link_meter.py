"""Every block is scored, on its symbols where ĥ cannot judge it."""

import numpy as np
import pytest
from flowgraphs import Link
from gnuradio import issac
from gnuradio.issac import Faults, Frame, Scene
from gnuradio.issac.sim.scoring import symbol_snr

FRAME = Frame(400, 4, 50, 10)


def meter_on_symbols(link):
    meter = issac.LinkMeter(link.array, link.frame)
    feeds = [(link.source, 1), (link.receiver, 3), (link.source, 4), (link.receiver, 0)]
    for port, feed in enumerate(feeds):
        link.chain(feed, (meter, port))
    return meter


@pytest.mark.parametrize("acquire", [False, True])
def test_a_link_that_is_never_down_loses_nothing_to_its_sweeps(acquire):
    found = Link(Frame(400, 16, 50, 10, acquire=acquire)).run(331).meter.summary()
    assert (found["blocks"], found["lost_share"]) == (50, 0)


def test_a_lost_block_counts_as_no_snr():
    link = Link(FRAME, faults=Faults(overflow_rate=2e-3, overflow_length=200), frames=30)
    shares = link.tap(link.meter, 4)
    found, received = link.run(331).meter.summary(), len(link.symbols.items) // 50
    assert 100 < received < 270
    assert found["lost_share"] == pytest.approx(1 - received / 300)
    assert found["snr_db"] == pytest.approx(
        10 * np.log10(np.sum(10 ** (link.snr.items / 10)) / 300)
    )
    assert found["snr_loss_db"] == pytest.approx(10 * np.log10(300 / received), abs=0.1)
    assert found["nrmse"] == pytest.approx(found["lost_share"] ** 0.5, abs=0.01)
    tagged = sum(count for _, count in link.snr.tags("issac_lost"))
    assert shares.items[-1, 0] == pytest.approx(tagged / (tagged + received))


def test_a_receiver_that_gives_nothing_has_lost_everything():
    link = Link(FRAME, faults=Faults(command_loss=1))
    found = link.run().meter.summary()
    assert (found["blocks"], found["lost_share"], found["snr_db"]) == (0, 1, -np.inf)


def test_symbols_agree_with_the_estimate_on_a_narrowband_link():
    link = Link(Frame(400, 32, 50, 10), faults=Faults(overflow_rate=5e-4), frames=30, snr_db=-5)
    meter = meter_on_symbols(link)
    found = link.run(211).meter.summary()
    assert meter.summary()["lost_share"] == found["lost_share"] > 0
    assert meter.summary()["snr_db"] == pytest.approx(found["snr_db"], abs=0.2)


def test_symbols_show_the_harm_that_the_estimate_hides():
    # An interferer at the path's own angle cannot be nulled: the SNR is the 10 dB between them.
    scene = Scene([20], [1], interferers_deg=20, interferers_db=-10)
    link = Link(Frame(400, 64, 200, 5), scene, snr_db=20)
    meter = meter_on_symbols(link)
    link.run()
    assert meter.summary()["snr_db"] == pytest.approx(10, abs=0.3)
    assert meter.summary()["bound_db"] == pytest.approx(10, abs=0.05)


def test_the_snr_of_symbols_is_unbiased_and_blind_to_scale_but_not_to_phase():
    rng = np.random.default_rng(0)
    sent = np.exp(2j * np.pi * rng.random((4000, 20)))
    received = sent + rng.normal(size=(4000, 20, 2)) @ [1, 1j] * 0.05**0.5
    snrs = [symbol_snr(s, 0.01 * r) for s, r in zip(sent, received, strict=True)]
    assert np.mean(snrs) == pytest.approx(10, rel=0.015)
    assert symbol_snr(sent[0], -sent[0]) == symbol_snr(sent[0], 0 * sent[0]) == 0
