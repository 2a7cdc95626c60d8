"""Five carriers side by side, each from its own angle."""

import numpy as np
from support import line_steering, noise

LENGTH = 4096
FREQUENCIES, ANGLES = [-0.35, -0.17, 0.06, 0.2, 0.38], [-50, -20, 5, 30, 55]


def carrier(rng, frequency, width):
    """Gaussian and of unit power within so many cycles a sample, or with 0 a tone."""
    spectrum = noise(rng, 4 * LENGTH) * (np.abs(np.fft.fftfreq(4 * LENGTH)) <= width / 2)
    envelope = np.fft.ifft(spectrum)[:LENGTH]
    turning = np.exp(2j * np.pi * frequency * np.arange(LENGTH))
    return turning * envelope / np.sqrt(np.mean(np.abs(envelope) ** 2))


def wave(elements, samples, snr_db, angle=25):
    return np.outer(samples, line_steering(elements, angle)) * 10 ** (snr_db / 20)


def carriers(rng, elements, width, snr_db=0, frequencies=FREQUENCIES):
    each = zip(frequencies, np.broadcast_to(snr_db, 5), ANGLES, strict=True)
    waves = sum(wave(elements, carrier(rng, f, width), db, angle) for f, db, angle in each)
    return waves + noise(rng, LENGTH, elements)
