#include <gnuradio/issac/covariance.h>
#include <gnuradio/issac/linalg.h>

#include <algorithm>
#include <cmath>

#include "simd.h"

namespace gr::issac {
namespace {

constexpr Index kRun = 1024;         // snapshots summed in single precision
constexpr Index kMostForTiles = 16;  // channels; BLAS is faster beyond

// One 4 × 4 tile of Σ x·xᴴ: channels from `first` against channels from `second`. Rotating the
// second four against the first reaches every pair; a tile on the diagonal needs only three turns.
template <int kTurns>
[[gnu::always_inline]] inline void sum_tile(const Sample* x, Index rows, Index stride, Index first,
                                            Index second, Eigen::MatrixXcf& sum) {
    Quad real[4] = {}, imag[4] = {};
    for (Index n = 0; n < rows; ++n, x += stride) {
        __builtin_prefetch(x + 64 * stride);  // another core has usually just written it
        Quad a, b;
        load(a, x + first);
        load(b, x + second);
        const Quad swapped = ISSAC_SWAP_PARTS(a);
        const Quad turned[4] = {b, ISSAC_SHUFFLE(b, 2, 3, 4, 5, 6, 7, 0, 1),
                                ISSAC_SHUFFLE(b, 4, 5, 6, 7, 0, 1, 2, 3),
                                ISSAC_SHUFFLE(b, 6, 7, 0, 1, 2, 3, 4, 5)};
        for (int turn = 0; turn < kTurns; ++turn) {
            real[turn] += a * turned[turn];
            imag[turn] += swapped * turned[turn];
        }
    }
    for (int turn = 0; turn < kTurns; ++turn) {
        for (int lane = 0; lane < 4; ++lane) {
            const Index i = first + lane, j = second + (lane + turn) % 4;
            if (std::max(i, j) >= sum.rows()) continue;
            const Sample value(real[turn][2 * lane] + real[turn][2 * lane + 1],
                               imag[turn][2 * lane] - imag[turn][2 * lane + 1]);
            sum(std::max(i, j), std::min(i, j)) = i >= j ? value : std::conj(value);
        }
    }
}

// Reads up to three samples past the last snapshot's end.
ISSAC_VECTORISED void sum_tiles(const Sample* x, Index rows, Index stride, Eigen::MatrixXcf& sum) {
    for (Index first = 0; first < sum.rows(); first += 4) {
        sum_tile<3>(x, rows, stride, first, first, sum);
        for (Index second = 0; second < first; second += 4)
            sum_tile<4>(x, rows, stride, first, second, sum);
    }
}

// The slow path, for non-finite samples and for levels whose squares leave single precision.
Index accumulate_exactly(const Sample* x, Index rows, Index channels, Index stride, Complex* sum) {
    Index added = 0;
    for (Index n = 0; n < rows; ++n, x += stride) {
        if (!Eigen::Map<const Eigen::VectorXcf>(x, channels).allFinite()) continue;
        ++added;
        for (Index i = 0; i < channels; ++i)
            for (Index j = 0; j < channels; ++j)
                sum[i * channels + j] += Complex(x[i]) * std::conj(Complex(x[j]));
    }
    return added;
}

}  // namespace

Index accumulate(const Sample* snapshots, Index rows, Index channels, Index stride, Complex* sum) {
    const bool tiled = channels <= kMostForTiles;
    const Index overhang = tiled ? (4 - channels % 4) % 4 : 0;
    const Index fast_rows = std::max<Index>(0, rows - (overhang + stride - 1) / stride);
    thread_local Eigen::MatrixXcf run;
    run.resize(channels, channels);

    Index added = 0;
    for (Index start = 0; start < fast_rows; start += kRun) {
        const Index length = std::min(kRun, fast_rows - start);
        const Sample* x = snapshots + start * stride;
        tiled ? sum_tiles(x, length, stride, run) : rank_update(x, stride, length, run);
        const float energy = run.diagonal().real().sum();
        if (!(energy > 1e-24f && energy < 1e36f)) {
            added += accumulate_exactly(x, length, channels, stride, sum);
            continue;
        }
        added += length;
        for (Index j = 0; j < channels; ++j) {
            sum[j * channels + j] += run(j, j).real();
            for (Index i = j + 1; i < channels; ++i) {
                sum[i * channels + j] += Complex(run(i, j));
                sum[j * channels + i] += std::conj(Complex(run(i, j)));
            }
        }
    }
    return added + accumulate_exactly(snapshots + fast_rows * stride, rows - fast_rows, channels,
                                      stride, sum);
}

Index accumulate_states(const SamplesIn& chains, const Switching& switching, Complex* sums,
                        std::int64_t* counts) {
    const auto [states, dwell, settle, phase] = switching;
    const Index rows = chains.rows(), width = chains.cols(), cycle = states * dwell;
    Index invalid = 0;
    const auto add = [&, dwell = dwell, phase = phase](Index row, Index length, Index step) {
        const Index state = (phase + row) % cycle / dwell;
        const Index added = accumulate(chains.data() + row * width, length, width, step * width,
                                       sums + state * width * width);
        counts[state] += added;
        invalid += length - added;
    };
    if (states == 1 && settle == 0) {
        add(0, rows, 1);
    } else if (dwell * cycle < rows) {
        // Short dwells: one long strided run for each position in the cycle.
        for (Index row = 0; row < cycle; ++row)
            if ((phase + row) % dwell >= settle) add(row, (rows - row + cycle - 1) / cycle, cycle);
    } else {
        for (Index start = -(phase % dwell); start < rows; start += dwell) {
            const Index first = std::max<Index>(0, start + settle);
            const Index last = std::min(rows, start + dwell);
            if (first < last) add(first, last - first, 1);
        }
    }
    return invalid;
}

void average_states(const Complex* sums, const std::int64_t* counts, Index states, Index chains,
                    Sample* covariances) {
    const Index size = chains * chains;
    double peak = 0;
    for (Index state = 0; state < states; ++state)
        for (Index k = 0; k < size && counts[state]; k += chains + 1)
            peak = std::max(peak, sums[state * size + k].real() / counts[state]);
    const double level = peak > 1e28 || (peak > 0 && peak < 1e-24) ? peak : 1;
    for (Index state = 0; state < states; ++state) {
        const double scale = counts[state] ? 1 / (level * counts[state]) : 0;
        for (Index k = state * size; k < (state + 1) * size; ++k)
            covariances[k] = Sample(sums[k] * scale);
    }
}

}  // namespace gr::issac
