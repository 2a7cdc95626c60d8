#include "diagnostics.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "autocorrelation.h"
#include "clipping.h"
#include "iq_imbalance.h"
#include "simd.h"

namespace gr::issac {
namespace {

constexpr Index kQuickTestSamples = 128;  // which decide whether the full test is needed
constexpr Index kFullTestSamples = 4096;
constexpr Index kLongDwell = 64;  // usable samples, in which clipping and skew can be measured
constexpr Index kLongestLag =
    8;  // samples, over which noise is taken to be correlated between states
// Of a state's power. Samples that vary less about their mean are one noise-free snapshot.
constexpr double kLeastVariance = 1e-6;

// Calls `visit` with each of a state's first snapshots, and returns how many there were.
template <class Visit>
Index each_snapshot(const SamplesIn& samples, const Switching& switching, Index state, Index most,
                    const Visit& visit) {
    const auto [states, dwell, settle, phase] = switching;
    const bool is_whole = states == 1 && settle == 0;
    const Index length = is_whole ? samples.rows() : dwell, rows = samples.rows();
    Index seen = 0;
    for (Index start = is_whole ? 0 : state * dwell - phase; start < rows && seen < most;
         start += states * length)
        for (Index row = std::max<Index>(0, start + settle);
             row < std::min(rows, start + length) && seen < most; ++row)
            visit(seen++, samples.data() + row * samples.cols());
    return seen;
}

// Σ x[n]·x[n − 1]ᴴ of snapshots of four channels.
ISSAC_VECTORISED void sum_neighbours(const Sample* x, Index rows, Index stride, Sample* sum) {
    Quad real[4] = {}, imag[4] = {};
    for (Index n = 1; n < rows; ++n, x += stride) {
        Quad a, b;
        load(a, x + stride);
        load(b, x);
        const Quad swapped = ISSAC_SWAP_PARTS(a), turned[4] = ISSAC_TURNS(b);
        for (int turn = 0; turn < 4; ++turn) {
            real[turn] += a * turned[turn];
            imag[turn] += swapped * turned[turn];
        }
    }
    for (int turn = 0; turn < 4; ++turn)
        for (int lane = 0; lane < 4; ++lane)
            sum[lane + 4 * ((lane + turn) % 4)] = {real[turn][2 * lane] + real[turn][2 * lane + 1],
                                                   imag[turn][2 * lane] - imag[turn][2 * lane + 1]};
}

// A portmanteau test at lag 1 on the first four channels: whether successive snapshots are
// independent.
bool seems_white(const SamplesIn& samples, const Switching& switching, Index state,
                 const Sums& sums) {
    const Index width = std::min<Index>(samples.cols(), 4);
    Eigen::Matrix4cf lagged;
    Index rows = std::min(kQuickTestSamples, samples.rows());
    if (width == 4 && switching.states == 1 && !switching.settle) {
        sum_neighbours(samples.data(), rows, samples.cols(), lagged.data());
    } else {
        Sample gathered[4 * kQuickTestSamples];
        rows = each_snapshot(
            samples, switching, state, kQuickTestSamples,
            [&](Index n, const Sample* x) { std::copy_n(x, width, gathered + 4 * n); });
        sum_neighbours(gathered, rows, 4, lagged.data());
    }
    FewSquare inverse = centred<FewSquare>(sums, width);
    invert(inverse);
    Eigen::Matrix4cf weight = Eigen::Matrix4cf::Zero();
    weight.topLeftCorner(width, width) = inverse.cast<Sample>();
    const Eigen::Matrix4cf left = weight * lagged, right = lagged * weight;
    const double statistic = left.cwiseProduct(right.conjugate()).sum().real() / rows;
    return statistic > 0 && statistic < width * (width + 3) + 2;
}

// One state's samples in one beam, about their mean.
struct Beamformer {
    Index state;
    FewVector weights;  // conjugated, and scaled to a power of about 1

    Series read(const SamplesIn& samples, const Switching& switching, Index most) const {
        Series series(std::min(most, samples.rows()));
        const Eigen::Matrix<Sample, Eigen::Dynamic, 1, 0, kFew, 1> w = weights.cast<Sample>();
        series.conservativeResize(
            each_snapshot(samples, switching, state, most, [&](Index n, const Sample* x) {
                series[n] = std::inner_product(w.begin(), w.end(), x, Sample());
            }));
        if (!series.size()) return series;
        Sample mean = series.mean();
        if (!std::isfinite(std::norm(mean))) {
            series = series.unaryExpr([](Sample x) { return std::isfinite(std::norm(x)) ? x : 0; });
            mean = series.mean();
        }
        series.array() -= mean;
        return series;
    }
};

// Three steps of the power method, from the column with the largest diagonal entry.
FewVector dominant(const FewSquare& matrix) {
    Index start;
    matrix.diagonal().real().maxCoeff(&start);
    const double scale = 1 / matrix(start, start).real();
    FewVector vector = scale * matrix.col(start);
    for (int step = 0; step < 2; ++step) vector = scale * matrix.lazyProduct(vector).eval();
    return vector;
}

Beamformer beamformer(Index state, const FewVector& direction, const FewSquare& covariance) {
    const double power = direction.dot(covariance.lazyProduct(direction)).real();
    return {state, direction.conjugate() / std::sqrt(std::max(power, 1e-300))};
}

// Noise that was filtered before the switches is shared by a beam's visits in quick succession,
// whatever their states. This is how many other samples hold one of this beam's.
double cross_state_correlation(const Beamformer& noise, const SamplesIn& samples,
                               const Switching& switching, const std::vector<Sums>& states) {
    const Series series = noise.read(samples, switching, kQuickTestSamples);
    const Index width = samples.cols(), few = noise.weights.size(), size = series.size();
    const Sample* end = samples.data() + samples.size();
    double across_states = 0;
    for (Index ahead = 1; ahead < switching.states && ahead * switching.dwell <= kLongestLag;
         ++ahead) {
        const Sums& later = states[(noise.state + ahead) % switching.states];
        const Index offset = ahead * switching.dwell * width;
        if (later.count() < kFewestSamples) continue;
        Sample sums[kFew] = {};
        each_snapshot(samples, switching, noise.state, size, [&](Index n, const Sample* x) {
            for (Index k = 0; k < few && end - x > offset; ++k)
                sums[k] += x[offset + k] * std::conj(series[n]);
        });
        const FewVector product = Eigen::Map<Series>(sums, few).cast<Complex>();
        FewSquare inverse = centred<FewSquare>(later, few);
        invert(inverse);
        const double strength =
            product.dot(inverse.lazyProduct(product)).real() / series.squaredNorm();
        if (strength > 2 * few + 8) across_states += 2 * (strength - few) / size;
    }
    return across_states;
}

// The direction in a state that holds the least, unless the samples are free of noise.
std::optional<Beamformer> noise_beamformer(const std::vector<Sums>& states, Index state,
                                           Index few) {
    // Channels are brought to one level, so that a dead one is not taken for the noise's direction.
    const FewSquare covariance = centred<FewSquare>(states[state], few);
    const double level = covariance.trace().real();
    const double power = states[state].energy() / states[state].count();
    if (!(level > kLeastVariance * power * few / states[state].channels())) return {};
    FewVector scales(few);
    for (Index k = 0; k < few; ++k)
        scales[k] =
            covariance(k, k).real() > 1e-9 * level ? 1 / std::sqrt(covariance(k, k).real()) : 0;
    FewSquare inverse = scales.asDiagonal() * covariance * scales.asDiagonal();
    inverse.diagonal().setOnes();
    invert(inverse);
    if (!(inverse.diagonal().real().maxCoeff() < 2e5)) return {};
    return beamformer(state, dominant(inverse).cwiseProduct(scales), covariance);
}

}  // namespace

Diagnosis diagnose(const SamplesIn& samples, const Switching& switching,
                   const std::vector<Sums>& states) {
    Diagnosis found;
    const Index few = std::min<Index>(samples.cols(), kFew);
    Index quiet = -1, loud = -1;
    const auto power = [&](Index i) { return states[i].energy() / states[i].count(); };
    for (Index i = 0; i < switching.states; ++i) {
        if (states[i].count() < kFewestSamples || !(power(i) > 0)) continue;
        if (quiet < 0 || power(i) < power(quiet)) quiet = i;
        if (loud < 0 || power(i) > power(loud)) loud = i;
    }
    // Long dwells are tested in the loudest state.
    Index first = 0, length = samples.rows();
    const bool is_dwelling =
        switching.states > 1 && switching.dwell - switching.settle >= kLongDwell;
    if (is_dwelling && loud >= 0) {
        const Index cycle = switching.states * switching.dwell;
        first = (loud * switching.dwell + switching.settle - switching.phase + cycle) % cycle;
        first = first + kFewestSamples <= length ? first : 0;
        length = std::min(length - first, switching.dwell - switching.settle);
    }
    const SamplesIn stretch(samples.data() + first * samples.cols(), length, samples.cols());
    if (is_clipped(stretch)) found.diagnostics.impairment = Impairment::kClipping;
    if (quiet < 0) return found;
    double across_states = 0;
    if (switching.states > 1 && switching.dwell <= kLongestLag)
        if (const auto noise = noise_beamformer(states, quiet, few))
            across_states = cross_state_correlation(*noise, samples, switching, states);
    if (found.diagnostics.impairment == Impairment::kNone && !across_states &&
        seems_white(samples, switching, quiet, states[quiet]) &&
        (loud == quiet || seems_white(samples, switching, loud, states[loud])))
        return found;

    const FewSquare covariance = centred<FewSquare>(states[loud], few);
    if (!(covariance.trace().real() > kLeastVariance * power(loud) * few / samples.cols()))
        return {};
    Beamformer signal = beamformer(loud, dominant(covariance), covariance);
    const Series strongest = signal.read(samples, switching, kFullTestSamples);
    found.signal_span = correlation_lengths(strongest, Series()).first;
    if (const auto noise = noise_beamformer(states, quiet, few)) {
        const auto [own, shared] =
            correlation_lengths(noise->read(samples, switching, kFullTestSamples), strongest);
        found.diagnostics.noise_span = own + across_states;
        found.diagnostics.error_span = shared + across_states / 2;
    } else {
        found.diagnostics.impairment =
            Impairment::kNone;  // a noise-free constellation is not clipped
    }
    const bool is_unbroken = is_dwelling || (switching.states == 1 && !switching.settle);
    if (is_unbroken && found.diagnostics.impairment == Impairment::kNone && found.signal_span > 1) {
        signal.state = 0;
        if (is_skewed(stretch, signal.read(stretch, {}, kFullTestSamples), found.signal_span,
                      found.diagnostics.noise_span))
            found.diagnostics.impairment = Impairment::kSkew;
    }
    return found;
}

}  // namespace gr::issac
