"""The figures of `issac simulate` flatter no receiver."""

import numpy as np
import pytest
from gnuradio import issac
from gnuradio.issac.sim.transmitter import SymbolStream
from support import issac_command, json_lines


def simulate(flags):
    return {row["receiver"]: row for row in json_lines("simulate", *flags.split())}


def test_lost_blocks_lower_the_snr_by_their_share():
    flags = "--elements 16 --angles 20 --fading none --snr 10 --frames 20"
    whole, lossy = (simulate(flags + more)["issac"] for more in ("", " --overflow-rate 3e-3"))
    assert whole["lost_share"] == 0
    assert lossy["lost_share"] == pytest.approx(1 - lossy["blocks"] / 200)
    assert lossy["lost_share"] > 0.3
    expected = whole["snr_db"] + 10 * np.log10(1 - lossy["lost_share"])
    assert lossy["snr_db"] == pytest.approx(expected, abs=0.1)


def test_a_carrier_offset_costs_the_receivers_that_do_not_follow_it():
    rows = simulate("--elements 16 --snr 0 --frames 5 --carrier-offset 1e-3")
    assert rows["paper"]["snr_loss_db"] > 5  # its symbols turn by 37° in a block


@pytest.mark.parametrize(("fading", "most_db"), [("frame", 0.2), ("block", 1.0)])
def test_pulses_cost_little_in_the_default_scenario(fading, most_db):
    flags = f"--sps 4 --snr=-16.02 --sweep 6400 --frames 15 --fading {fading}"
    assert simulate(flags)["issac"]["snr_loss_db"] < most_db


def test_the_help_leads_with_an_example_and_the_common_flags():
    first_screen = "\n".join(issac_command("simulate", "--help").stdout.splitlines()[:36])
    for words in ("issac simulate --elements 32", "--snr DB", "--channel", "--record-elements F"):
        assert words in first_screen
    assert "--overflow-rate" not in first_screen


def test_a_recording_holds_the_whole_channel_with_its_rate_and_carrier(tmp_path):
    flags = "--elements 8 --rf-chains 2 --frames 2 --snr inf --seed 3 --channel CDL-D --ranges 60"
    flags += " --delay-spread 3e-8 --rate 4e8 --frequency 7e9 --speed 20 --slants 45,-45 --paths 2"
    result = issac_command("simulate", *flags.split(), "--record-elements", tmp_path / "x")
    assert "--paths has no effect" in result.stderr
    recording = issac.open_recording(tmp_path / "x")
    assert (recording.sample_rate, recording.frequency) == (4e8, 7e9)
    options = {"ranges": 60, "delay_spread": 3e-8, "speed": 20, "slants_deg": [45, -45]}
    scene = issac.Scene(channel="cdl-d", sample_rate=4e8, frequency=7e9, **options)
    sent = SymbolStream(recording.frame, 1, seed=3).take(2 * recording.frame.length)
    expected = issac.propagate(sent, issac.Array(8), scene, seed=3, frame=recording.frame)
    np.testing.assert_array_equal(recording.read(0, recording.length), expected)
