"""Random static channels, and a stream's SNR against their bound."""

import numpy as np
from gnuradio import issac
from scipy.linalg import solve_toeplitz
from scipy.signal import welch
from support import noise
from waveforms import band_limited

COUNT = 24_000


def capacity_db(snrs, band):
    """The SNR over the whole sample rate of a flat channel with the capacity of these bins'."""
    return 10 * np.log10(band * np.expm1(np.mean(np.log1p(snrs))))


def measured_db(stream, sent, band, reach=64):
    """From the spectra of what follows the signal through any short filter, and of the rest."""
    lags, spectrum = np.arange(-reach, reach + 1), np.fft.fft(sent)
    own = np.fft.ifft(np.abs(spectrum) ** 2)[: len(lags)] + 1e-6 * len(sent) * (lags == -reach)
    taps = np.zeros(len(sent), complex)
    taps[lags] = solve_toeplitz(own, np.fft.ifft(np.fft.fft(stream) * spectrum.conj())[lags])
    fitted = np.fft.ifft(np.fft.fft(taps) * spectrum)
    signal, errors = (
        welch(part[300:-300], nperseg=256, return_onesided=False, detrend=False)[1]
        for part in (fitted, stream - fitted)
    )
    return capacity_db((signal / errors)[np.abs(np.fft.fftfreq(256)) < band / 2 - 0.004], band)


def random_scene(seed, band=0.8):
    """Its stream's loss, its lead over the best channel, and the error of `snr_db`, all in dB."""
    rng = np.random.default_rng(seed)
    channels, paths = rng.integers(2, 17), rng.integers(1, 7)
    frequencies = np.fft.fftfreq(COUNT)
    delays = np.r_[0, np.exp(rng.uniform(np.log(0.03), np.log(20), paths - 1))]
    skews = rng.uniform(-1, 1, channels) * rng.choice([0.02, 0.5])
    response = np.exp(-2j * np.pi * np.outer(frequencies, delays)) * rng.uniform(0.3, 1, paths)
    response = (
        response @ noise(rng, paths, channels) * np.exp(-2j * np.pi * np.outer(frequencies, skews))
    )
    snrs = np.abs(response[np.abs(frequencies) < band / 2]) ** 2
    level = 10 ** (rng.uniform(8, 35) / 10) / snrs.sum(axis=1).mean()
    sent, snrs = band_limited(rng, COUNT, band), level * snrs / band
    samples = np.fft.ifft(level**0.5 * response * np.fft.fft(sent)[:, None], axis=0)
    samples = (samples + noise(rng, COUNT, channels)) * 10 ** rng.uniform(-0.5, 0.5, channels)
    result = issac.combine(samples)
    got = measured_db(result.streams[:, 0], sent, band)
    best = max(capacity_db(channel, band) for channel in snrs.T)
    return capacity_db(snrs.sum(axis=1), band) - got, got - best, result.snr_db[0] - got
