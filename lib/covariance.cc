#include <gnuradio/issac/covariance.h>
#include <gnuradio/issac/linalg.h>

#include <algorithm>
#include <cmath>

#include "simd.h"

namespace gr::issac {
namespace {

constexpr Index kRun = 1024;         // snapshots summed in single precision
constexpr Index kMostForTiles = 16;  // channels; BLAS is faster beyond

// One 4 × 4 tile of the sums: channels from `first` against channels from `second`. Rotating the
// second four against the first reaches every pair; a tile on the diagonal needs only three turns,
// and takes the totals.
template <int kTurns>
[[gnu::always_inline]] inline void sum_tile(const Sample* x, Index rows, Index stride, Index first,
                                            Index second, Eigen::MatrixXf& sum, float* totals) {
    Quad alike[4] = {}, crossed[4] = {}, total = {};
    for (Index n = 0; n < rows; ++n, x += stride) {
        __builtin_prefetch(x + 64 * stride);  // another core has usually just written it
        Quad a, b;
        load(a, x + first);
        load(b, x + second);
        const Quad swapped = ISSAC_SWAP_PARTS(a), turned[4] = ISSAC_TURNS(b);
        for (int turn = 0; turn < kTurns; ++turn) {
            alike[turn] += a * turned[turn];
            crossed[turn] += swapped * turned[turn];
        }
        if (kTurns == 3) total += a;
    }
    for (int lane = 0; lane < 8; ++lane) {
        const Index i = 2 * first + lane;
        if (i >= sum.rows()) break;
        if (kTurns == 3) totals[i] = total[lane];
        for (int turn = 0; turn < kTurns; ++turn) {
            const Index j = 2 * second + (lane + 2 * turn) % 8;
            if (j >= sum.rows()) continue;
            sum(std::max(i, j), std::min(i, j)) = alike[turn][lane];
            sum(std::max(i ^ 1, j), std::min(i ^ 1, j)) = crossed[turn][lane];
        }
    }
}

// Reads up to three samples past the last snapshot's end.
ISSAC_VECTORISED void sum_tiles(const Sample* x, Index rows, Index stride, Eigen::MatrixXf& sum,
                                float* totals) {
    for (Index first = 0; 2 * first < sum.rows(); first += 4) {
        sum_tile<3>(x, rows, stride, first, first, sum, totals);
        for (Index second = 0; second < first; second += 4)
            sum_tile<4>(x, rows, stride, first, second, sum, totals);
    }
}

ISSAC_VECTORISED void sum_rows(const Sample* x, Index rows, Index stride, Index parts,
                               float* __restrict totals) {
    std::fill_n(totals, parts, 0);
    for (Index n = 0; n < rows; ++n, x += stride)
        for (Index k = 0; k < parts; ++k) totals[k] += reinterpret_cast<const float*>(x)[k];
}

}  // namespace

Sums::Sums(Index channels) : products_(2 * channels, 2 * channels), totals_(2 * channels) {
    clear();
}

void Sums::clear() {
    products_.setZero();
    totals_.setZero();
    count_ = 0;
}

// The slow path, for non-finite samples and for levels whose squares leave single precision.
Index Sums::add_exactly(const Sample* x, Index rows, Index stride) {
    const Index size = totals_.size();
    Index added = 0;
    for (Index n = 0; n < rows; ++n, x += stride) {
        const Eigen::Map<const Eigen::VectorXf> parts(reinterpret_cast<const float*>(x), size);
        if (!parts.allFinite()) continue;
        ++added;
        totals_ += parts.cast<double>();
        for (Index j = 0; j < size; ++j)
            products_.col(j).tail(size - j) += parts.tail(size - j).cast<double>() * parts[j];
    }
    return added;
}

Index Sums::add(const Sample* snapshots, Index rows, Index stride) {
    const Index size = totals_.size();
    const bool tiled = channels() <= kMostForTiles;
    const Index overhang = tiled ? (4 - channels() % 4) % 4 : 0;
    const Index fast_rows = std::max<Index>(0, rows - (overhang + stride - 1) / stride);
    thread_local Eigen::MatrixXf run;
    thread_local Eigen::VectorXf totals;
    run.resize(size, size);
    totals.resize(size);

    Index added = 0;
    for (Index start = 0; start < fast_rows; start += kRun) {
        const Index length = std::min(kRun, fast_rows - start);
        const Sample* x = snapshots + start * stride;
        if (tiled) {
            sum_tiles(x, length, stride, run, totals.data());
        } else {
            rank_update(reinterpret_cast<const float*>(x), 2 * stride, length, run);
            sum_rows(x, length, stride, size, totals.data());
        }
        const float energy = run.trace();
        if (!(energy > 1e-24f && energy < 1e36f)) {
            added += add_exactly(x, length, stride);
            continue;
        }
        added += length;
        totals_ += totals.cast<double>();
        for (Index j = 0; j < size; ++j)
            products_.col(j).tail(size - j) += run.col(j).tail(size - j).cast<double>();
    }
    added += add_exactly(snapshots + fast_rows * stride, rows - fast_rows, stride);
    count_ += added;
    return added;
}

Index accumulate(const Sample* snapshots, Index rows, Index channels, Index stride, Complex* sum) {
    Sums sums(channels);
    const Index added = sums.add(snapshots, rows, stride);
    for (Index i = 0; i < channels; ++i)
        for (Index j = 0; j < channels; ++j) sum[i * channels + j] += sums.outer(i, j);
    return added;
}

}  // namespace gr::issac
