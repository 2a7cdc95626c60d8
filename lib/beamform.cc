#include <gnuradio/issac/beamform.h>

#include <algorithm>
#include <vector>

#include "simd.h"

namespace gr::issac {
namespace {

// wᴴ·x. BLAS would be no faster on so few outputs, and its rounding varies with the row count.
[[gnu::always_inline]] inline Sample inner(const Sample* w, const Sample* x, Index length) {
    Quad real = {}, imag = {};
    Index m = 0;
    for (; m + 4 <= length; m += 4) {
        Quad weights, samples;
        load(weights, w + m);
        load(samples, x + m);
        real += weights * samples;
        imag += weights * ISSAC_SWAP_PARTS(samples);
    }
    real += ISSAC_SWAP_PARTS(real);
    imag -= ISSAC_SWAP_PARTS(imag);
    Quad both = QuadIndex{-1, 0, -1, 0, -1, 0, -1, 0} ? real : -imag;
    both += ISSAC_SHUFFLE(both, 4, 5, 6, 7, 0, 1, 2, 3);
    both += ISSAC_SHUFFLE(both, 2, 3, 0, 1, 6, 7, 4, 5);
    Sample sum(both[0], both[1]);
    for (; m < length; ++m) sum += std::conj(w[m]) * x[m];
    return sum;
}

// `beams` holds `count` beams of `length` weights, one after the other.
ISSAC_VECTORISED void apply(const Sample* beams, Index count, Index length, const Sample* x,
                            Index rows, Sample* out) {
    if (count == 1 && length == 4) {  // the combiner's usual case, worth unrolling
        for (Index n = 0; n < rows; ++n) out[n] = inner(beams, x + 4 * n, 4);
        return;
    }
    for (Index n = 0; n < rows; ++n, x += length)
        for (Index k = 0; k < count; ++k) *out++ = inner(beams + k * length, x, length);
}

}  // namespace

void apply_beams(const SamplesIn& elements, const Sample* weights, const Switching& switching,
                 SamplesOut chains) {
    const Index length = elements.cols(), count = chains.cols(), rows = elements.rows();
    std::vector<Eigen::MatrixXcf> by_beam(switching.states);
    for (Index row = 0; row < rows;) {
        const Index position = switching.phase + row;
        const Index state = position / switching.dwell % switching.states;
        const Index left =
            switching.states == 1 ? rows : switching.dwell - position % switching.dwell;
        const Index run = std::min(left, rows - row);
        if (!by_beam[state].size())
            by_beam[state] = SamplesIn(weights + state * length * count, length, count);
        apply(by_beam[state].data(), count, length, elements.row(row).data(), run,
              chains.row(row).data());
        row += run;
    }
}

void combine(const SamplesIn& chains, const SamplesIn& weights, Index block_length, Index offset,
             Sample* symbols) {
    for (Index row = 0, block = 0; row < chains.rows(); ++block) {
        const Index end = std::min(chains.rows(), (block + 1) * block_length - offset);
        apply(weights.row(block).data(), 1, chains.cols(), chains.row(row).data(), end - row,
              symbols + row);
        row = end;
    }
}

}  // namespace gr::issac
