"""The figures of `issac simulate` flatter no receiver."""

import numpy as np
import pytest
from support import json_lines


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
