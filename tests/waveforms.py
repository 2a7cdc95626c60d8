"""Links made by NumPy from the textbook formulas, with none of the module's code."""

import numpy as np
from support import line_steering, noise


def constellation(name):
    if name.endswith("qam"):
        levels = np.arange(side := round(int(name[:-3]) ** 0.5)) * 2 - side + 1
        points = (levels[:, None] + 1j * levels).ravel()
        return points / np.sqrt(np.mean(np.abs(points) ** 2))
    count = {"on": 1, "bpsk": 2, "qpsk": 4, "8psk": 8}[name]
    return np.exp(2j * np.pi * (np.arange(count) + 0.5 * (count == 4)) / count)


def symbols_of(rng, name, *shape):
    return noise(rng, *shape) if name == "gaussian" else rng.choice(constellation(name), shape)


def chirp(count):
    return np.exp(-1j * np.pi * np.arange(count) * (np.arange(count) + count % 2) / count)


def shaped(symbols, times, rolloff=0.35, span=12):
    """Σ s[k]·p(t − k) for a root-raised-cosine p, with the times in symbols."""
    grid = np.linspace(-span - 1, span + 1, 2**15) + 1e-7
    pulse = np.sin(np.pi * grid * (1 - rolloff))
    pulse += 4 * rolloff * grid * np.cos(np.pi * grid * (1 + rolloff))
    pulse /= np.pi * grid * (1 - (4 * rolloff * grid) ** 2)
    padded, nearest = np.pad(symbols, 1), np.round(times).astype(int)
    return sum(
        padded[np.clip(nearest + k + 1, 0, len(padded) - 1)]
        * pulse[np.round((times - nearest - k - grid[0]) / (grid[1] - grid[0])).astype(int)]
        for k in range(-span, span + 1)
    )


def delayed(signal, samples):
    """Any waveform, so many samples later, by its spectrum. It wraps round."""
    return np.fft.ifft(
        np.fft.fft(signal) * np.exp(-2j * np.pi * samples * np.fft.fftfreq(len(signal)))
    )


class PulsedLink:
    """Blocks of pilots and data at a line array. `snr_db` is the matched-filter bound.

    Delays are in symbols; the carrier and the Doppler shifts in cycles a symbol.
    """

    def __init__(
        self,
        sps=4,
        *,
        blocks=40,
        pilots=32,
        data=400,
        modulation="qpsk",
        elements=32,
        angles=(-31, 8, 44),
        gains=(1, 0.8j, -0.6),
        delays=(0, 3.3, 7.8),
        dopplers=(0, 0, 0),
        snr_db=20,
        ppm=0,
        carrier=0,
        phase_noise_deg=0,
        interferer_db=None,
        rolloff=0.35,
        fading=False,
        skip=217.3,
        silence=0,
        data_gain=1,
        seed=0,
    ):
        rng = np.random.default_rng(seed)
        self.pilots = chirp(pilots) if np.isscalar(pilots) else pilots
        self.data = data_gain * symbols_of(rng, modulation, blocks, data)
        rows = np.hstack(
            [np.tile(self.pilots, (blocks, 1)), self.data, np.zeros((blocks, silence))]
        )
        self.period, self._first = rows.shape[1] * sps / (1 + ppm * 1e-6), -skip * sps
        times = skip + np.arange(int((rows.size - skip + 20) * sps)) * (1 + ppm * 1e-6) / sps
        steering = line_steering(elements, angles) * np.array(gains[: len(angles)])
        steering *= np.sqrt(10 ** (snr_db / 10) / sps) / np.linalg.norm(steering)
        fades = noise(rng, len(angles), blocks, 1) if fading else np.ones((len(angles), 1, 1))
        self.bounds = sps * (np.linalg.norm(steering, axis=0) ** 2 @ np.abs(fades[..., 0]) ** 2)
        walk = np.cumsum(rng.standard_normal(len(times))) * np.radians(phase_noise_deg) / sps**0.5

        def sent(symbols, delay):
            if sps > 1:
                return shaped(symbols, times - delay, rolloff)
            # At one sample a symbol, the matched filter has been applied already.
            nearest = np.round(times - delay).astype(int)[:, None] + np.arange(-8, 9)
            apart = (times - delay)[:, None] - nearest + 1e-9
            pulse = (
                np.sinc(apart) * np.cos(np.pi * rolloff * apart) / (1 - (2 * rolloff * apart) ** 2)
            )
            return (np.pad(symbols, 1)[np.clip(nearest + 1, 0, len(symbols) + 1)] * pulse).sum(1)

        paths = [
            sent((rows * fade).ravel(), delay) * np.exp(2j * np.pi * (carrier + shift) * times)
            for fade, delay, shift in zip(fades, delays, dopplers, strict=False)
        ]
        samples = (np.transpose(paths) * np.exp(1j * walk)[:, None]) @ steering.T
        if interferer_db is not None:
            other = sent(symbols_of(rng, "qpsk", rows.size + 40), 0.4) * np.exp(0.01j * times)
            level = np.sqrt(10 ** ((snr_db + interferer_db) / 10) / sps / elements)
            samples += level * np.outer(other, line_steering(elements, -12))
        parts = rng.standard_normal((len(samples), elements, 2), np.float32) * np.float32(0.5**0.5)
        self.samples = samples.astype(np.complex64) + parts.view(np.complex64)[..., 0]

    def blocks_at(self, samples):
        return np.round((np.asarray(samples) - self._first) / self.period).astype(int)

    def errors(self, samples, symbols):
        """The mean squared error of each block that began at these samples, with nothing fitted."""
        sent = self.data[self.blocks_at(samples)]
        return np.mean(np.abs(np.reshape(symbols, sent.shape) - sent) ** 2, axis=1)


def ofdm(rng, samples, size=64, prefix=16, used=52):
    """QPSK on the middle subcarriers, with unit power."""
    bins = np.zeros((samples // (size + prefix) + 1, size), complex)
    bins[:, np.r_[1 : used // 2 + 1, -used // 2 : 0]] = symbols_of(rng, "qpsk", len(bins), used)
    symbols = np.fft.ifft(bins) * size / np.sqrt(used)
    return np.hstack([symbols[:, -prefix:], symbols]).ravel()[:samples]


def band_limited(rng, samples, band=0.8):
    """A Gaussian signal of unit power, on this share of the sample rate."""
    is_used = np.abs(np.fft.fftfreq(samples)) < band / 2
    return np.fft.ifft(np.fft.fft(noise(rng, samples)) * is_used) / np.sqrt(band)


def arriving(signal, elements, snr_db, angles, gains=1, delays=0, dopplers=0):
    """(time, elements) of a line, with no noise. `snr_db` is the bound: all paths, all elements.

    Gains may also be (time, paths).
    """
    delays, dopplers = (np.broadcast_to(values, len(angles)) for values in (delays, dopplers))
    paths = np.transpose([delayed(signal, late) for late in delays]) * gains
    paths *= np.exp(2j * np.pi * np.outer(np.arange(len(signal)), dopplers))
    first = np.broadcast_to(gains, paths.shape)[0]
    level = np.sqrt(10 ** (snr_db / 10) / elements) / np.linalg.norm(first)
    return (level * paths).astype(np.complex64) @ line_steering(elements, angles).T.astype(
        np.complex64
    )


def with_noise(rng, samples):
    parts = rng.standard_normal((*samples.shape, 2), np.float32) * np.float32(0.5**0.5)
    return samples + parts.view(np.complex64)[..., 0]


def snr_db_of(received, sent):
    """With one complex gain fitted to all of it."""
    gain = np.vdot(sent, received) / np.vdot(sent, sent)
    return 10 * np.log10(
        np.sum(np.abs(gain * sent) ** 2) / np.sum(np.abs(received - gain * sent) ** 2)
    )
