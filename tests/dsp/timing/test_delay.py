import numpy as np
import pytest
from gnuradio.issac.dsp.timing.delay import peak_delay
from hypothesis import given, settings
from hypothesis import strategies as st


@settings(derandomize=True)
@given(st.floats(-20, 20), st.floats(0.2, 1), st.floats(-0.5, 0.5), st.floats(0, 6))
def test_the_peak_is_the_injected_delay(delay, band, start, phase):
    frequencies = np.fft.fftfreq(128, 1.0)
    spectrum = (abs(frequencies) < band / 2) * np.exp(
        1j * (phase - 2 * np.pi * frequencies * delay)
    )
    assert peak_delay(spectrum, delay + start) == pytest.approx(delay, abs=1e-3)
