#include "clipping.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "simd.h"

namespace gr::issac {
namespace {

// The largest magnitude of so many values, a multiple of 8, and how many reach it.
ISSAC_VECTORISED std::pair<float, int> rail_of(const float* values, Index count) {
    const auto magnitudes = [&](QuadIndex& bits, Index at) {
        std::memcpy(&bits, values + at, sizeof bits);
        bits &= 0x7fffffff;  // floats without their sign are ordered as their bits are
    };
    QuadIndex bits, peaks = {}, hits = {};
    for (Index at = 0; at < count; at += 8) {
        magnitudes(bits, at);
        peaks = bits > peaks ? bits : peaks;
    }
    int peak = 0, total = 0;
    for (int lane = 0; lane < 8; ++lane) peak = std::max(peak, peaks[lane]);
    for (Index at = 0; at < count; at += 8) {
        magnitudes(bits, at);
        hits -= bits == peak;
    }
    for (int lane = 0; lane < 8; ++lane) total += hits[lane];
    float rail;
    std::memcpy(&rail, &peak, sizeof rail);
    return {rail, total};
}

}  // namespace

bool is_clipped(const SamplesIn& samples) {
    const auto* parts = reinterpret_cast<const float*>(samples.data());
    constexpr Index kValues = 2048;  // enough to show a rail that 0.2% of the values reach
    constexpr int kFewestHits = 4;
    const Index count = std::min<Index>(2 * samples.size(), kValues) / 8 * 8;
    const auto [rail, hits] = rail_of(parts, count);
    if (hits < kFewestHits || !(rail > 0) || !std::isfinite(rail)) return false;
    std::vector<float> near;
    for (Index at = 0; at < count; ++at)
        if (const float size = std::abs(parts[at]); size < 0.99f * rail && size > 0.8f * rail)
            near.push_back(size);
    const Index below = near.size();
    std::sort(near.begin(), near.end());
    const Index levels = std::unique(near.begin(), near.end()) - near.begin();
    return levels >= std::min<Index>(12, below / 2 + 3) && 8 * hits > below;
}

}  // namespace gr::issac
