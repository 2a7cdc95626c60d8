// One beam's autocorrelation length, and the channels' delays against that beam.
#pragma once

#include <gnuradio/issac/types.h>

#include <utility>

namespace gr::issac {

using Series = Eigen::VectorXcf;

constexpr Index kFewestSamples = 32;  // for any test over time

// Σ ρₐ(k)·ρᵦ(k)* over the lags at which `a` is correlated, with `b` as a and as given. A series
// that never decorrelates is a carrier, whose power does not scatter, and counts as white.
std::pair<double, double> correlation_lengths(const Series& a, const Series& b);

// Each channel as α·y + β·y′ of the strongest signal y: -β/α is its delay. Echoes give such ratios
// too, but complex ones.
bool is_skewed(const SamplesIn& samples, const Series& signal, double signal_span, double span);

}  // namespace gr::issac
