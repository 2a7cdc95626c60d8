// A bank of FIR filters from several inputs to several outputs, by overlap-save.
#pragma once

#include <gnuradio/issac/types.h>

namespace gr::issac {

// A (time, channel) view with any strides, counted in samples.
template <class Value>
struct Strided {
    Value* data;
    Index length, channels, time_stride, channel_stride;
};

// Row-major (knots, outputs, inputs, length). Knot i holds at output sample i·step. Between two
// knots the taps change linearly, and after the last they stay.
struct FilterTaps {
    const Sample* data;
    Index knots, length, step;
};

// out[n, o] = Σ_k Σ_l taps(n)[o, k, l] · in[first + n - l, k], with zeros outside `in`.
void filter_bank(Strided<const Sample> in, const FilterTaps& taps, Index first,
                 Strided<Sample> out);

// Row-major (frames, channels, size) FFTs of `size` windowed samples from each start, with zeros
// outside `in`.
void short_time_spectra(Strided<const Sample> in, const Index* starts, Index frames,
                        const float* window, Index size, Sample* out);

}  // namespace gr::issac
