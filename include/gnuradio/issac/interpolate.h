// Reading a stream between its samples, through any pulse: a matched filter, a delay, a resampler.
#pragma once

#include <gnuradio/issac/types.h>

namespace gr::issac {

// A real pulse p, tabulated: row r of `phases` + 1 holds p(r / phases + taps / 2 − 1 − i) for tap
// i. The number of taps is a multiple of 4.
using PulseTable = Eigen::Map<const RowMajor<float>>;

// Row k of `out` is read at the time `start` + k·`step`, in samples.
struct Instants {
    double start;
    double step;
};

// For each delay τ in turn, a row of `out` gets every channel's Σ x[n]·e^(−2πj·f·(n − start))·p(t +
// τ − n). Samples outside `x`, and those that are not finite, count as 0.
void interpolate(const SamplesIn& x, const PulseTable& pulse, Instants instants,
                 const Reals& delays, double frequency, SamplesOut out);

}  // namespace gr::issac
