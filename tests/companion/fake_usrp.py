"""Runs uhd_array's own main() with a stand-in for the USRP Source, and plays its user.

python fake_usrp.py FLOWGRAPH.py [ARGUMENT ...]
"""

import sys

import numpy as np
import stories
import window
from gnuradio import blocks, gr, uhd

REAL = uhd.usrp_source
ERRORS = np.exp(1j * np.array([0, 2.0, -1.0, 2.5]))


class Usrp(gr.hier_block2):
    """Hears a wave on a half-wave line, with wrong phases. It notes what it is told."""

    def __init__(self, address, arguments):
        super().__init__("usrp", gr.io_signature(0, 0, 0), gr.io_signature(4, 4, 8))
        assert address.strip(","), "UHD would search the network"
        self.address, self.calls = address, []
        self.channels = [blocks.multiply_const_cc(1) for _ in ERRORS]
        noises = np.random.default_rng(0).normal(size=(4, 10**5, 2)) @ [0.1, 0.1j]
        for port, channel in enumerate(self.channels):
            wave = blocks.vector_source_c(1j ** np.arange(10**5) + noises[port], True)
            self.connect(wave, blocks.throttle(8, 2e6), channel, (self, port))
        self.hear(0)

    def hear(self, angle_deg):
        steering = np.exp(1j * np.pi * np.arange(4) * np.sin(np.radians(angle_deg)))
        for channel, gain in zip(self.channels, ERRORS * steering, strict=True):
            channel.set_k(gain)

    def get_time_now(self):
        return uhd.time_spec(5)

    def __getattr__(self, name):
        if name.startswith(("set_", "clear_")) and hasattr(REAL, name):
            return lambda *arguments: self.calls.append((name, *arguments))
        return super().__getattr__(name)


def story(flowgraph):
    usrp = flowgraph.usrp

    def marked():
        return np.degrees(np.arctan2(*flowgraph.spectrum.markers.getData()))

    def points_to(angle):
        return lambda: stories.are_near(marked(), [angle], 0.5)

    yield
    assert usrp.address.startswith("serial=ABC")
    sources = [call[1] for call in usrp.calls if call[0] == "set_lo_source"]
    assert sources == ["internal", "companion", "external", "external"]
    assert ("set_lo_export_enabled", True, uhd.ALL_LOS, 0) in usrp.calls
    timed, *tunes, last = usrp.calls[-6:]
    assert timed[0] == "set_command_time" and timed[1].get_real_secs() > 5
    assert tunes == [("set_center_freq", 2.45e9, channel) for channel in range(4)]
    assert last == ("clear_command_time",)

    yield lambda: len(marked())
    assert not points_to(0)()
    flowgraph.button.click()
    yield points_to(0)
    usrp.hear(20)
    yield points_to(20)
    flowgraph._spacing_win.d_widget.counter.setValue(0.25)
    yield points_to(np.degrees(np.arcsin(2 * np.sin(np.radians(20)))))


if __name__ == "__main__":
    uhd.usrp_source, stories.uhd_array = Usrp, story
    sys.argv.insert(1, "uhd_array")
    window.main()
