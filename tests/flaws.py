"""One source through a receiver with a flaw, made with NumPy alone."""

import numpy as np
from gnuradio.issac import Codebook
from scipy import signal
from support import line_steering, noise, through

LENGTH = 1600

#: Flaws that leave the angle to be had, and flaws that need only be flagged.
CORRECTED = (
    "filtered",
    "dc",
    "shared_dc",
    "carrier",
    "image",
    "noisy",
    "silent",
    "dead",
    "elements",
)
FLAGGED = ("clipping", "step", "skew", "swapped")


def filtered(rng, length, *shape, oversampling=8):
    """Noise of unit power in a part of the band."""
    taps = signal.firwin(16 * oversampling + 1, 1 / oversampling)
    white = noise(rng, length + len(taps), *shape)
    return signal.lfilter(taps / np.linalg.norm(taps), 1, white, axis=0)[len(taps) :]


def received(rng, flaw, elements, angle, snr_db, codebook=None, held=False):
    """A frame of chains. The flaws of the elements and the waveform come before the codebook."""
    codebook = codebook or Codebook.digital(elements)
    time, hold = np.arange(LENGTH), codebook.cycle if held else 1
    symbols, floor = np.repeat(noise(rng, LENGTH // hold), hold), noise(rng, LENGTH, elements)
    channel = line_steering(elements, angle)[:, 0] * 10 ** (snr_db / 20)
    if flaw == "filtered":
        symbols, floor = symbols if held else filtered(rng, LENGTH), filtered(rng, LENGTH, elements)
    elif flaw == "skew" and not held:
        symbols = filtered(rng, LENGTH) * np.exp(0.4j * time)
    elif flaw == "carrier":
        symbols = np.ones(LENGTH)
    elif flaw == "offset":
        symbols = symbols * np.exp(1j * rng.uniform(0.3, 1) * time)
    elif flaw == "burst":
        symbols = symbols * (np.abs(time - rng.uniform(300, 1300)) < 200)
    elif flaw == "elements":
        channel = channel * np.exp(0.09j * rng.standard_normal(elements))
    elif flaw == "uncalibrated":
        channel = channel * np.exp(2j * np.pi * rng.random(elements))
    elif flaw == "swapped":
        channel[[1, elements - 2]] = channel[[elements - 2, 1]]
    chains = through(codebook.weights, np.outer(symbols, channel) + floor, codebook.dwell)

    width = chains.shape[1]
    one = rng.integers(width)
    if flaw in ("dc", "shared_dc"):
        chains += 2 * noise(rng, width if flaw == "dc" else 1)
    elif flaw == "image":
        chains += 0.03 * noise(rng, width) * chains.conj()
    elif flaw == "noisy":
        chains[:, one] += 1.5 * noise(rng, LENGTH)
    elif flaw in ("silent", "dead"):
        chains[:, one] = noise(rng, LENGTH) * (flaw == "dead")
    elif flaw == "chains":
        chains *= np.exp(2j * np.pi * rng.random(width) + rng.uniform(-0.2, 0.2, width))
    elif flaw == "clipping":
        rail = 0.8 * chains.real.std()
        chains = chains.real.clip(-rail, rail) + 1j * chains.imag.clip(-rail, rail)
    elif flaw == "step":
        chains[700:, width // 2 :] *= 2j
    elif flaw == "skew":
        chains[:, width // 2 :] = np.roll(chains[:, width // 2 :], 2, axis=0)
    return chains.astype(np.complex64)
