#include <gnuradio/issac/covariance.h>
#include <gnuradio/issac/linalg.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "simd.h"

namespace gr::issac {
namespace {

constexpr Index kRun = 1024;       // snapshots summed in single precision
constexpr Index kFewChannels = 4;  // that fit one vector
constexpr Index kPanel = 16;       // real values side by side, which is one cache line
constexpr Index kPanelRows = 128;  // so that two panels stay in the first cache

// The sums of up to four channels. Rotating them against themselves reaches every pair in three
// turns. It reads up to three samples past the last snapshot's end.
ISSAC_VECTORISED void sum_few(const Sample* x, Index rows, Index stride, Eigen::MatrixXf& sum,
                              float* totals) {
    constexpr int kTurns = 3;
    Quad alike[kTurns] = {}, crossed[kTurns] = {}, total = {};
    for (Index n = 0; n < rows; ++n, x += stride) {
        __builtin_prefetch(x + 384 * stride, 0, 2);  // another core has usually just written it
        Quad a;
        load(a, x);
        const Quad swapped = ISSAC_SWAP_PARTS(a), across = ISSAC_SHUFFLE(a, 4, 5, 6, 7, 0, 1, 2, 3);
        const Quad turned[] = {a, ISSAC_PICK(a, across, 2, 3, 8, 9, 6, 7, 12, 13), across};
        for (int turn = 0; turn < kTurns; ++turn) {
            alike[turn] += a * turned[turn];
            crossed[turn] += swapped * turned[turn];
        }
        total += a;
    }
    for (Index i = 0; i < sum.rows(); ++i) {
        totals[i] = total[i];
        for (int turn = 0; turn < kTurns; ++turn) {
            const Index j = (i + 2 * turn) % 8;
            if (j >= sum.rows()) continue;
            sum(std::max(i, j), std::min(i, j)) = alike[turn][i];
            sum(std::max(i ^ 1, j), std::min(i ^ 1, j)) = crossed[turn][i];
        }
    }
}

struct alignas(64) Line {
    float values[kPanel];
};

// Adds one panel's products with `kColumns` values of another to a tile, which stays in registers.
// Only the panel's vectors from `kFirst` up to `kParts` are wanted.
template <class Lanes, int kColumns, int kFirst = 0, int kParts = sizeof(Line) / sizeof(Lanes)>
[[gnu::always_inline]] inline void add_tile(const Line* a, const Line* b, Index column, Index rows,
                                            Line* tile) {
    Lanes sums[kColumns][kParts] = {};
    const float* factors = b->values + column;
    for (Index n = 0; n < rows; ++n, factors += kPanel) {
        const Lanes* parts = reinterpret_cast<const Lanes*>(a + n);
#pragma GCC unroll 16
        for (int j = 0; j < kColumns; ++j)
            for (int p = kFirst; p < kParts; ++p) sums[j][p] += parts[p] * factors[j];
    }
#pragma GCC unroll 16
    for (int j = 0; j < kColumns; ++j)
        for (int p = kFirst; p < kParts; ++p)
            reinterpret_cast<Lanes*>(tile + column + j)[p] += sums[j][p];
}

// As many sums at once as the registers hold.
template <class Lanes>
[[gnu::always_inline]] inline void add_tiles(const Line* a, Index width, const Line* b, Index rows,
                                             Line* tile) {
    if constexpr (sizeof(Lanes) == sizeof(Line)) {
        add_tile<Lanes, 16>(a, b, 0, rows, tile);
    } else if (width <= kPanel / 2) {
        add_tile<Lanes, 8, 0, 1>(a, b, 0, rows, tile);
        if (a != b) add_tile<Lanes, 8, 0, 1>(a, b, 8, rows, tile);
    } else if (a == b) {  // a quarter lies above the diagonal
        for (const Index column : {0, 4}) add_tile<Lanes, 4>(a, b, column, rows, tile);
        add_tile<Lanes, 8, 1>(a, b, 8, rows, tile);
    } else {
        for (const Index column : {0, 5}) add_tile<Lanes, 5>(a, b, column, rows, tile);
        add_tile<Lanes, 6>(a, b, 10, rows, tile);
    }
}

// Copies `width` values of each row into a panel, and adds them to their totals.
template <class Lanes>
[[gnu::always_inline]] inline void pack(const float* x, Index rows, Index stride, Index width,
                                        Line* panel, Line& totals) {
    constexpr Index kLanes = sizeof(Lanes) / sizeof(float);
    // A narrow panel is filled up with whatever follows, but the last rows may end the stream.
    const Index whole = width < kPanel ? rows - 2 : rows;
    Lanes sums[kPanel / kLanes] = {};
    Line last = {};
    for (Index n = 0; n < rows; ++n, x += stride) {
        if (n >= whole) std::copy_n(x, width, last.values);
        for (Index p = 0; p < kPanel / kLanes; ++p) {
            Lanes part;
            std::memcpy(&part, (n < whole ? x : last.values) + p * kLanes, sizeof part);
            sums[p] += reinterpret_cast<Lanes*>(panel + n)[p] = part;
        }
    }
    for (Index p = 0; p < kPanel / kLanes; ++p) reinterpret_cast<Lanes*>(&totals)[p] += sums[p];
}

// The sums of many channels. BLAS would copy the samples twice and then read them for the totals,
// and it fetches nothing ahead.
template <class Lanes>
[[gnu::always_inline]] inline void sum_panels(const float* x, Index rows, Index stride,
                                              Eigen::MatrixXf& sum, float* totals) {
    const Index size = sum.rows(), count = (size + kPanel - 1) / kPanel;
    thread_local std::vector<Line> panel_room, tile_room;
    panel_room.resize(count * kPanelRows);
    tile_room.assign(count * (count + 1) / 2 * kPanel + count, {});
    Line *const panels = panel_room.data(), *const line_totals = tile_room.data();
    const Index share = 2 * kPanelRows / (count * (count + 1)) + 1;
    for (Index start = 0; start < rows; start += kPanelRows) {
        const Index length = std::min(kPanelRows, rows - start);
        const float* const ahead = x + (start + length) * stride;
        Index fetched = 0;
        Line* tile = line_totals + count;
        for (Index i = 0; i < count; ++i) {
            Line* const a = panels + i * kPanelRows;
            const Index width = std::min(kPanel, size - i * kPanel);
            pack<Lanes>(x + start * stride + i * kPanel, length, stride, width, a, line_totals[i]);
            for (Index j = 0; j <= i; ++j, tile += kPanel) {
                // A share of the next rows arrives from memory during each tile.
                for (Index n = 0; n < share && fetched < kPanelRows; ++n, ++fetched)
                    for (Index k = 0; k < size; k += kPanel)
                        __builtin_prefetch(ahead + fetched * stride + k, 0, 2);
                add_tiles<Lanes>(a, width, panels + j * kPanelRows, length, tile);
            }
        }
    }
    const Line* tile = line_totals + count;
    for (Index i = 0; i < size; i += kPanel) {
        const Index width = std::min(kPanel, size - i);
        std::copy_n(line_totals[i / kPanel].values, width, totals + i);
        for (Index j = 0; j < i + kPanel; ++j, ++tile)
            if (j < size) std::copy_n(tile->values, width, &sum(i, j));
    }
}

#ifdef __x86_64__
[[gnu::target("avx512f")]] void sum_panels_512(const float* x, Index rows, Index stride,
                                               Eigen::MatrixXf& sum, float* totals) {
    using Wide = float __attribute__((vector_size(64)));
    sum_panels<Wide>(x, rows, stride, sum, totals);
}

[[gnu::target("avx2,fma")]] void sum_panels_256(const float* x, Index rows, Index stride,
                                                Eigen::MatrixXf& sum, float* totals) {
    sum_panels<Quad>(x, rows, stride, sum, totals);
}
#endif

// Uses the widest vectors that BLAS could, and BLAS itself on other processors.
void sum_many(const float* x, Index rows, Index stride, Eigen::MatrixXf& sum,
              Eigen::VectorXf& totals) {
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx512f"))
        return sum_panels_512(x, rows, stride, sum, totals.data());
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return sum_panels_256(x, rows, stride, sum, totals.data());
#endif
    rank_update(x, stride, rows, sum);
    totals.setZero();
    for (Index n = 0; n < rows; ++n)
        totals += Eigen::Map<const Eigen::VectorXf>(x + n * stride, totals.size());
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
    const bool is_few = channels() <= kFewChannels;
    const Index overhang = is_few ? kFewChannels - channels() : 0;
    const Index fast_rows = std::max<Index>(0, rows - (overhang + stride - 1) / stride);
    thread_local Eigen::MatrixXf run;
    thread_local Eigen::VectorXf totals;
    run.resize(size, size);
    totals.resize(size);

    Index added = 0;
    for (Index start = 0; start < fast_rows; start += kRun) {
        const Index length = std::min(kRun, fast_rows - start);
        const Sample* x = snapshots + start * stride;
        if (is_few)
            sum_few(x, length, stride, run, totals.data());
        else
            sum_many(reinterpret_cast<const float*>(x), length, 2 * stride, run, totals);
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
