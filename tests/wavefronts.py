"""Spherical and squinted waves from path lengths by hand, without the models of the module."""

import numpy as np


def position(azimuth_deg, distance, elevation_deg=0.0):
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    level = np.cos(elevation)
    return distance * np.array(
        [level * np.cos(azimuth), -level * np.sin(azimuth), np.sin(elevation)]
    )


def wave(positions, signal, azimuth_deg, distance=np.inf, squint=0.0, elevation_deg=0.0, delay=0.0):
    """(samples, elements) of a signal from a point; distances are wavelengths from the centroid."""
    offsets = np.pad(positions - positions.mean(axis=0), ((0, 0), (0, 3 - positions.shape[1])))
    distance = min(distance, 1e8)
    lengths = np.linalg.norm(position(azimuth_deg, distance, elevation_deg) - offsets, axis=1)
    frequencies = np.fft.fftfreq(len(signal))[:, None]
    turns = (1 + squint * frequencies) * (distance - lengths) - frequencies * delay
    spectrum = np.fft.fft(signal)[:, None] * np.exp(2j * np.pi * turns) * distance / lengths
    return np.fft.ifft(spectrum, axis=0)


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def shaped(rng, samples, band=1.0, roll_off=0.0):
    """A Gaussian signal of unit power with a raised-cosine spectrum, in cycles a sample."""
    beyond = (np.abs(np.fft.fftfreq(samples)) / band - 0.5) / max(roll_off, 1e-9) + 0.5
    mask = np.cos(np.pi / 2 * np.clip(beyond, 0, 1)) if band < 1 else np.ones(samples)
    return np.fft.ifft(np.fft.fft(gaussian(rng, samples)) * mask) / np.sqrt(np.mean(mask**2))


def observed(rng, waves, codebook, combined_db=20.0):
    """The chains' samples, where a wave of unit amplitude has that SNR over all elements."""
    x = waves * np.sqrt(10 ** (combined_db / 10) / waves.shape[1]) + gaussian(rng, *waves.shape)
    if not codebook.is_digital:
        states = np.arange(len(x)) // codebook.dwell % codebook.states
        x = np.einsum("nm,nmk->nk", x, codebook.weights.conj()[states])
    return x.astype(np.complex64)
