"""Timed GPIO, against a mock of the calls of UHD's Python module that the driver makes."""

import sys
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from flowgraphs import Graph
from gnuradio import issac
from gnuradio.issac.radios import usrp as driver
from support import line_steering, noise

RATE = 1e6
TABLE = np.exp(1j * np.pi * np.outer(np.arange(-32, 32) / 32, np.arange(16))) / 4
CODEBOOK = issac.Codebook(TABLE[::2, :, None], dwell=50, settle=2, stored=TABLE)
PINS = [7, 2, 3, 9, 5, 11]
DWELLS = [(weights, 50) for weights in CODEBOOK.weights]


@dataclass
class Time:
    seconds: float

    @classmethod
    def from_ticks(cls, ticks, rate):
        return cls(ticks / rate)

    def to_ticks(self, rate):
        return round(self.seconds * rate)


#: From UHD's source: the listed banks, each connector's sources (the first is the default, and
#: the second and third are radios A and B), the timed writes held, and the time stamps' offset.
MODELS = {
    "N210": (["FP0", "RXA"], {}, 8, 0),
    "B210": (["FP0", "RXA", "TXA"], {}, 2, 11.5),
    "X310": (["FP0A", "RXA", "FP0B", "RXB"], {"FP0": ["RFA", "RFA", "RFB"]}, 16, 0),
    "x410": (["GPIOA", "GPIOB"], {f"GPIO{n}": ["PS", "DB0_RF0", "DB1_RF0"] for n in (0, 1)}, 64, 0),
}


class Usrp:
    """Commands run in order, a late one runs at once, and a full queue makes the caller wait.

    Its array takes the beam's number from `PINS`, and hears one wave from 23°.
    """

    def __init__(self, model="N210", call_seconds=1e-4, depth=0, overflows=(), noise_power=0):
        self.model, (self.banks, self.choices, self.depth, self.offset) = model, MODELS[model]
        self.sources = {name: choices[:1] * 12 for name, choices in self.choices.items()}
        self.now, self.call_seconds, self.depth = 100.0, call_seconds, depth or self.depth
        self.overflows, self.noise_power, self.bursts = overflows, noise_power, 0
        self.command_time, self.writes = None, [(0.0, 0)]
        self.registers = {"CTRL": 0xFFF, "DDR": 0}
        self.random = np.random.default_rng(0)

    def get_gpio_banks(self, mboard):
        return self.banks

    def get_mboard_name(self, mboard):
        return self.model

    def get_gpio_src_banks(self, mboard):
        if not self.sources:
            raise RuntimeError("not implemented for this motherboard")
        return list(self.sources)

    def get_gpio_srcs(self, bank, mboard):
        return self.choices[bank]

    def get_gpio_src(self, bank, mboard):
        return self.sources[bank]

    def set_gpio_src(self, bank, sources, mboard):
        assert len(sources) == 12 and set(sources) <= set(self.choices[bank])
        self.sources[bank] = sources

    def get_rx_rate(self, chan=0):
        return RATE

    def get_time_now(self):
        return Time(self.now)

    def set_command_time(self, time_spec):
        self.command_time = time_spec.seconds

    def clear_command_time(self):
        self.command_time = None

    def set_gpio_attr(self, bank, attr, value, mask):
        assert bank in self.banks or f"{bank}A" in self.banks
        self.now += self.call_seconds
        for index, (name, sources) in enumerate(self.sources.items()):
            radio = self.choices[name][1 + bank.endswith("B")]
            mask &= ~sum(1 << 12 * index + pin for pin in range(12) if sources[pin] != radio)
        if attr != "OUT":
            self.registers[attr] = self.registers[attr] & ~mask | value & mask
            return
        if len(self.writes) > self.depth:
            self.now = max(self.now, self.writes[-self.depth][0])
        driven = value & mask & self.registers["DDR"] & ~self.registers["CTRL"]
        self.writes.append((max(self.now, self.command_time or 0, self.writes[-1][0]), driven))

    def get_rx_stream(self, stream_args):
        assert stream_args.channels == [0]
        return self

    def issue_stream_cmd(self, command):
        assert not command.stream_now
        self.next = command.time_spec.to_ticks(RATE)
        self.end, self.bursts = self.next + command.num_samps, self.bursts + 1
        self.is_late = max(self.now, self.writes[-1][0]) > command.time_spec.seconds

    def recv(self, buffer, metadata, timeout):
        metadata.error_code, metadata.time_spec = "none", Time((self.next + self.offset) / RATE)
        count = min(buffer.shape[1], self.end - self.next, 173)
        if self.is_late or not count:
            metadata.error_code = "late" if self.is_late else "timeout"
            return 0
        if self.bursts in self.overflows and count == self.end - self.next:
            metadata.error_code, self.next = "overflow", self.end
            return 0
        times, levels = np.transpose(self.writes)
        latest = np.searchsorted(np.round(times * RATE), self.next + np.arange(count), "right") - 1
        beams = sum((levels[latest].astype(int) >> pin & 1) << bit for bit, pin in enumerate(PINS))
        heard = (TABLE[beams].conj() @ line_steering(16, 23))[:, 0]
        buffer[0, :count] = heard + self.noise_power**0.5 * noise(self.random, count)
        self.next += count
        self.now = max(self.now, self.next / RATE)
        return count


@pytest.fixture
def make(monkeypatch):
    codes = SimpleNamespace(**{name: name for name in ("none", "timeout", "late", "overflow")})
    types = SimpleNamespace(
        TimeSpec=Time,
        StreamCMD=lambda mode: SimpleNamespace(stream_now=True),
        StreamMode=SimpleNamespace(num_done=0),
        RXMetadata=SimpleNamespace,
        RXMetadataErrorCode=codes,
    )
    streams = SimpleNamespace(StreamArgs=lambda cpu, wire: SimpleNamespace())
    monkeypatch.setitem(sys.modules, "uhd", SimpleNamespace(types=types, usrp=streams))

    def radio(pins=(PINS,), options=None, codebook=CODEBOOK, **mock):
        usrp = Usrp(**mock)
        monkeypatch.setattr(driver, "time", SimpleNamespace(monotonic=lambda: usrp.now))
        made = issac.UsrpGpio(usrp, pins, **options or {})
        made.open(codebook)
        return made

    return radio


@pytest.mark.parametrize(
    "mock",
    [
        {},
        {"call_seconds": 5e-3},
        {"overflows": (1, 3, 4)},
        {"model": "B210"},
        {"model": "B210", "depth": 8},
        {"model": "X310"},
        {"model": "X310", "options": {"bank": "FP0B"}},
        {"model": "x410"},
        {"model": "x410", "options": {"bank": "GPIOB"}},
    ],
    ids=str,
)
def test_every_sample_is_under_its_dwells_beam(make, mock):
    wanted = np.repeat(TABLE[::2].conj() @ line_steering(16, 23), 50, axis=0)
    assert np.allclose(make(**mock).capture(DWELLS), wanted, atol=1e-4)


@pytest.mark.parametrize("mock", [{"depth": 4}, {"overflows": range(100)}])
def test_a_radio_that_cannot_keep_time_gives_a_message_and_no_samples(make, mock):
    with pytest.raises(issac.IssacError, match="shorter queue"):
        make(**mock).capture(DWELLS)


def test_other_pins_keep_their_source(make):
    sources = make(model="x410", pins=[[0, 1, 2, 3, 4, 13]])._usrp.sources
    assert sources["GPIO0"] == ["DB0_RF0"] * 5 + ["PS"] * 7
    assert sources["GPIO1"] == ["PS", "DB0_RF0"] + ["PS"] * 10


def test_the_loop_closes_on_the_best_stored_beam(make):
    frame = issac.Frame(CODEBOOK.cycle, 16, 84, 2, acquire=True)
    source = issac.RadioSource(CODEBOOK, frame, make(noise_power=0.1), frames=2, patience=30)
    receiver, graph = issac.Receiver(issac.Array(16), CODEBOOK, frame), Graph()
    graph.chain(source, receiver)
    graph.close_loop(receiver, source)
    chains = graph.tap(source)
    graph.run()
    best = TABLE[45]  # sin 23° is 12.503 / 32, and the sweep skips this beam
    gain = np.abs(np.vdot(best, line_steering(16, 23)))
    for offset, beams in chains.tags("issac_beams"):
        assert np.abs(np.vdot(beams["weights"], line_steering(16, 23))) > 0.995 * gain
        held = chains.items[offset : offset + 299, 0]
        assert held.mean() == pytest.approx(np.vdot(beams["weights"], line_steering(16, 23)), 0.03)
    assert len(chains.tags("issac_beams")) == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"pins": [PINS[:5]]}, "5 pins cannot number 64"),
        ({"pins": PINS}, "for each chain"),
        ({"pins": [[1, 1]]}, "twice"),
        ({"pins": [PINS, [0]]}, "each of the 1 chains"),
        ({"model": "X310", "pins": [range(7, 13)]}, "pins 0 to 11"),
        ({"options": {"bank": "GPIO0"}}, "FP0 or RXA"),
        ({"codebook": issac.Codebook.dft(16, 1)}, "stored=True"),
    ],
)
def test_wrong_settings_are_refused(make, arguments, words):
    with pytest.raises(issac.IssacError, match=words):
        make(**arguments)
