"""The pulsed receiver under the real scheduler, on links that NumPy makes."""

import numpy as np
import pytest
from flowgraphs import Graph
from gnuradio import issac
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import noise
from waveforms import PulsedLink

HARD = {"ppm": 50, "carrier": 2e-3, "phase_noise_deg": 0.5}


def db(ratio):
    return 10 * np.log10(ratio)


def receive(link, sps, chains=None, chunk=10**7, blocks=12, dc="auto", **frame):
    """Each block's first sample, symbols and SNR in dB. With `chains`, behind a front end."""
    elements, graph = link.samples.shape[1], Graph()
    sweep = 1600 * bool(chains)
    frame = {"acquire": True, "sps": sps} | frame
    frame = issac.Frame(sweep, link.pilots, link.data.shape[1], blocks, **frame)
    parts = [graph.play(link.samples)]
    if chains:
        codebook = issac.Codebook.staggered(elements, chains)
        parts.append(issac.AnalogFrontEnd(codebook, frame))
        receiver = issac.Receiver(issac.Array(elements), codebook, frame)
        graph.close_loop(receiver, parts[1])
    else:
        receiver = issac.Receiver(None, issac.Codebook.digital(elements), frame, dc=dc)
    graph.chain(*parts, receiver)
    symbols, snr = graph.tap(receiver), graph.tap(receiver, 2)
    graph.run(chunk)
    starts = [stamp["sample"] for stamp in snr.stamps("issac_block")]
    return starts, symbols.items, snr.items[:, 0]


def measured(link, *arguments, **options):
    """The blocks written, the SNR against the symbols sent, and how far `snr_db` is from that."""
    starts, symbols, snr_db = receive(link, *arguments, **options)
    if not starts:
        return 0, np.nan, 0
    errors = link.errors(starts, symbols)
    return len(starts), -db(errors.mean()), np.abs(snr_db + db(errors)).max()


@pytest.mark.parametrize("interferer_db", [None, 10])
@pytest.mark.parametrize(("sps", "ppm"), [(2, 50), (3.125, -50), (4, 50)])
def test_four_chains_come_within_a_decibel_of_the_bound(sps, ppm, interferer_db):
    link = PulsedLink(sps, blocks=32, interferer_db=interferer_db, **HARD | {"ppm": ppm})
    count, snr_db, misreport = measured(link, sps, chains=4)
    assert count >= 24
    assert snr_db > 19
    assert misreport < 1.5


@pytest.mark.parametrize(("offset", "dc"), [(3j, "auto"), (30, "remove")])
def test_one_channel_loses_its_dc_offset(offset, dc):
    link = PulsedLink(2, elements=1, angles=(0,), modulation="16qam")
    link.samples += offset
    assert measured(link, 2, dc=dc)[1] > 19.5


def test_on_off_data_keep_their_mean():
    link = PulsedLink(2, elements=1, angles=(0,), data_gain=np.arange(400) % 2, modulation="on")
    assert measured(link, 2)[1] > 18


def test_most_of_a_small_array_may_be_taken_up():
    link = PulsedLink(2, elements=8, interferer_db=10)
    link.samples[:, 2] += 3 * noise(np.random.default_rng(0), len(link.samples))
    assert measured(link, 2)[1] > 18.3


@pytest.mark.parametrize(
    ("fault", "least_db"),
    [
        ({"skip": 217.25, "delays": (0, 0, 0)}, 17.5),
        ({"skip": 217, "delays": (0, 0, 0), "ppm": 20}, 17.5),
        ({"skip": 217, "delays": (0, 0.3, 0.6)}, 18.5),
        ({"skip": 217, "delays": (0, 0, 0), "phase_noise_deg": 1}, 19),
        ({"skip": 217, "delays": (0, 0, 0), "interferer_db": 0}, 19),
        ({"skip": 217, "delays": (0, 0, 0), "interferer_db": 10}, 19),
    ],
)
def test_the_snr_is_honest_at_one_sample_a_symbol(fault, least_db):
    count, snr_db, misreport = measured(PulsedLink(1, **fault), 1, chains=4)
    assert count >= 24
    assert snr_db > least_db
    assert misreport < 1.5


@pytest.mark.parametrize(
    "stated", [{"sps": 4.02}, {"sps": 4.2}, {"sps": 2}, {"rolloff": 0.05}, {"rolloff": 1}]
)
def test_wrong_pulses_give_an_honest_snr_or_no_block(stated):
    link = PulsedLink(4, elements=4, blocks=20, snr_db=25)
    assert measured(link, **{"sps": 4} | stated)[2] < 1.5


@pytest.mark.parametrize("modulation", ["bpsk", "8psk", "16qam", "64qam", "gaussian"])
def test_any_data(modulation):
    flaws = {"ppm": 50, "carrier": 2e-3, "phase_noise_deg": 0.3 * (modulation != "gaussian")}
    link = PulsedLink(2, elements=8, blocks=30, modulation=modulation, snr_db=26, **flaws)
    count, snr_db, _ = measured(link, 2)
    assert count == 29
    assert snr_db > 25


def test_the_lock_holds_through_sweeps_and_fading():
    link = PulsedLink(2, blocks=60, fading=True, delays=(0, 1.3, 2.6), ppm=30, carrier=1e-3)
    starts, symbols, _ = receive(link, 2, chains=4)
    bounds = link.bounds[link.blocks_at(starts)]
    assert len(starts) >= 48
    assert np.median(db(bounds * link.errors(starts, symbols))) < 1


def test_bursts_on_one_channel():
    link = PulsedLink(
        4, blocks=6, elements=1, angles=(0,), data=200, silence=333, skip=-90.6, carrier=0.01
    )
    count, snr_db, misreport = measured(link, 4, bursts=True)
    assert (count, misreport < 1.5) == (6, True)
    assert snr_db > 19.3


def test_noise_gives_no_block_and_a_note(capfd):
    link = PulsedLink(2, elements=2, angles=(0,), blocks=120, snr_db=-60)
    assert measured(link, 2)[0] == 0
    assert "no lock" in capfd.readouterr().err


def test_chunk_sizes_change_nothing():
    link = PulsedLink(3.125, elements=8, blocks=50, data=100, **HARD)
    whole, pieces = (receive(link, 3.125, chains=4, chunk=chunk) for chunk in (10**7, 997))
    assert whole[0] == pieces[0] != []
    assert_array_equal(whole[1], pieces[1])


def test_a_scheduled_link_notices_an_interferer():
    link = PulsedLink(1, elements=8, delays=(0, 0, 0), skip=128, interferer_db=10, blocks=16)
    starts, symbols, snr_db = receive(link, 1, chains=4, acquire=False)
    errors = link.errors(starts, symbols)
    assert len(starts) == 12
    assert_allclose(snr_db, -db(errors), atol=1.5)
    assert -db(errors.mean()) > 15


@settings(max_examples=8, phases=[Phase.generate])
@given(
    sps=st.floats(2, 6),
    skip=st.floats(0, 400),
    ppm=st.floats(-50, 50),
    carrier=st.floats(-0.01, 0.01),
    late=st.floats(0, 8),
    seed=st.integers(0, 999),
)
def test_any_timing_and_carrier(sps, skip, ppm, carrier, late, seed):
    paths = {"elements": 4, "angles": (-30, 25), "delays": (0, late)}
    link = PulsedLink(sps, blocks=12, skip=skip, ppm=ppm, carrier=carrier, seed=seed, **paths)
    count, snr_db, misreport = measured(link, sps)
    assert count >= 11
    assert snr_db > 18.8
    assert misreport < 1.5


def test_a_schedules_last_block_is_kept_when_its_strongest_path_comes_late():
    paths = {"gains": (0.6, 0.8j, 1), "delays": (0, 3.3, 7.8)}
    link = PulsedLink(4, elements=16, skip=32, blocks=8, **paths)
    starts, symbols, _ = receive(link, 4, chains=4, acquire=False, blocks=5)
    assert link.blocks_at(starts[:5]).tolist() == [1, 2, 3, 4, 5]
    assert link.errors(starts, symbols)[4] < 0.03


def test_a_long_link_keeps_its_lock_as_its_windows_grow():
    link = PulsedLink(2, elements=4, angles=(-30, 25), blocks=600, **HARD)
    count, snr_db, misreport = measured(link, 2)
    assert (count, snr_db > 19.3, misreport < 1.5) == (599, True, True)


@pytest.mark.parametrize("modulation", ["qpsk", "bpsk"])
def test_bursts_with_little_excess_bandwidth_keep_their_stated_rate(modulation):
    """Their data's own beat looks like another symbol rate. With BPSK, the pilots and one data
    symbol often match Zadoff-Chu pilots a symbol later exactly."""
    shape = {"data": 200, "silence": 333, "skip": -90.6, "rolloff": 0.1, "modulation": modulation}
    link = PulsedLink(4, blocks=8, elements=1, angles=(0,), snr_db=30, **shape)
    count, snr_db, misreport = measured(link, 4, bursts=True, rolloff=0.1)
    assert (count, snr_db > 29.3, misreport < 0.5) == (8, True, True)


@pytest.mark.parametrize("short", [0.2, 0.7, 1.2, 1.7])
def test_a_block_that_a_sweep_cuts_short_is_not_taken_a_symbol_early(short):
    frame = issac.Frame(1600, 64, 100, 3, acquire=True, sps=4)
    skip = (-frame.length / 4 - 1 - short) % 164  # a block ends so many symbols into a sweep
    shape = {"pilots": 64, "data": 100, "modulation": "64qam", "skip": skip}
    link = PulsedLink(4, blocks=15, elements=8, angles=(20,), snr_db=35, **shape)
    count, snr_db, _ = measured(link, 4, chains=4, blocks=3)
    assert count >= 6
    assert snr_db > 33.5


def test_echoes_on_one_antenna_are_equalised():
    link = PulsedLink(2, elements=1, gains=(1, 0.5j, 0.2), blocks=12, **HARD)
    assert measured(link, 2)[1] > 16.8  # a linear equaliser's bound is 17.6


def test_a_steady_link_that_changes_is_learnt_again():
    before, after = (PulsedLink(2, elements=4, blocks=150, gains=(1, g, -0.6)) for g in (0.8j, 0))
    half = round(before.period * 100 - 217.3 * 2)  # between two blocks
    before.samples[half:] = after.samples[half:]
    count, snr_db, misreport = measured(before, 2)
    assert (count, snr_db > 19.4, misreport < 0.5) == (149, True, True)


def test_pilot_correlator_removes_a_dc_offset_on_a_scheduled_link():
    link = PulsedLink(1, elements=1, angles=(0,), skip=0, blocks=12)
    frame, codebook = issac.Frame(432, 32, 400, 11), issac.Codebook.digital(1)
    graph, correlator = Graph(), issac.PilotCorrelator(None, codebook, frame, dc="remove")
    combiner = graph.chain(
        graph.play(link.samples + 20), correlator, issac.HybridCombiner(codebook, frame)
    )
    graph.chain((correlator, 1), (combiner, 1))
    symbols = graph.tap(combiner)
    graph.run(777)
    assert link.errors(432 * np.arange(1, 12), symbols.items).mean() < 0.012


@pytest.mark.parametrize("value", [1e30, 1e5, np.nan])
def test_one_bad_sample_costs_only_its_own_symbols(value):
    link = PulsedLink(2, elements=4, blocks=50)
    link.samples[[3000, 30_000], 1] = value
    count, snr_db, _ = measured(link, 2)
    assert (count, snr_db > 19.5) == (49, True)
