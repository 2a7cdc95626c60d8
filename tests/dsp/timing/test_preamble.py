import numpy as np
import pytest
from gnuradio.issac.dsp.timing.preamble import Correlator, find_preambles
from numpy.testing import assert_allclose
from support import noise


def test_the_statistic_is_the_normalised_correlation():
    rng = np.random.default_rng(0)
    signals, waveform = noise(rng, 2, 50), noise(rng, 9)
    windows = np.lib.stride_tricks.sliding_window_view(signals, 9, axis=1)
    correlator = Correlator(signals, 9)
    expected = np.abs(windows @ waveform.conj()) ** 2 / np.linalg.norm(waveform) ** 2
    assert_allclose(correlator.explained(waveform), expected, atol=1e-4)
    assert_allclose(correlator.energy(), np.linalg.norm(windows, axis=2) ** 2, rtol=1e-5)


@pytest.mark.parametrize("channels", [1, 4])
@pytest.mark.parametrize("carrier", [0, 2e-3])
@pytest.mark.parametrize("starts", [(0, 0), (700, 720), (100, 1600)])
def test_each_waveform_is_found_where_it_was_put(channels, carrier, starts):
    rng = np.random.default_rng(1)
    signals, waveforms = noise(rng, channels, 2000), noise(rng, 3, 400)
    for channel, start in enumerate(starts):
        turned = waveforms[channel] * np.exp(2j * np.pi * carrier * np.arange(400))
        signals[channel % channels, start : start + 400] += turned
    found = find_preambles(signals, waveforms)
    assert {index: found[index].start for index in found} == dict(enumerate(starts))
    assert found[1].match.argmax() == 1 % channels


def test_noise_and_silence_match_nothing():
    rng = np.random.default_rng(2)
    signals = noise(rng, 4, 50_000) * (np.arange(50_000) > 9000)
    assert find_preambles(signals, noise(rng, 2, 128)) == {}
