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
    add_up(both);
    Sample sum(both[0], both[1]);
    for (; m < length; ++m) sum += std::conj(w[m]) * x[m];
    return sum;
}

// wᴴ·x for four snapshots of four chains. Summing all four at once takes few shuffles.
[[gnu::always_inline]] inline void combine_four(const Quad& real, const Quad& imag, const Sample* x,
                                                Sample* out) {
    Quad terms[4], halves[2];
    for (int n = 0; n < 4; ++n) {
        Quad samples;
        load(samples, x + 4 * n);
        terms[n] = real * samples + imag * ISSAC_SWAP_PARTS(samples);
    }
    for (int n = 0; n < 2; ++n)
        halves[n] = ISSAC_PICK(terms[2 * n], terms[2 * n + 1], 0, 1, 8, 9, 4, 5, 12, 13) +
                    ISSAC_PICK(terms[2 * n], terms[2 * n + 1], 2, 3, 10, 11, 6, 7, 14, 15);
    const Quad sums = ISSAC_PICK(halves[0], halves[1], 0, 1, 2, 3, 8, 9, 10, 11) +
                      ISSAC_PICK(halves[0], halves[1], 4, 5, 6, 7, 12, 13, 14, 15);
    save(out, sums);
}

// The combiner's usual case. A short last group is padded and takes the same instructions, so that
// rounding does not depend on where a chunk ends.
[[gnu::always_inline]] inline void combine_four_chains(const Sample* w, const Sample* x, Index rows,
                                                       Sample* out) {
    Quad weights;
    load(weights, w);
    const Quad real = ISSAC_SHUFFLE(weights, 0, 0, 2, 2, 4, 4, 6, 6);
    const Quad imag = ISSAC_PICK(weights, -weights, 1, 9, 3, 11, 5, 13, 7, 15);
    const Index whole = rows - rows % 4;
    Sample last[16] = {}, last_sums[4];
    std::copy(x + 4 * whole, x + 4 * rows, last);
    for (Index n = 0; n < rows; n += 4)
        combine_four(real, imag, n < whole ? x + 4 * n : last, n < whole ? out + n : last_sums);
    std::copy_n(last_sums, rows - whole, out + whole);
}

// Four beams on four chains, which needs no shuffle at all.
[[gnu::always_inline]] inline void mix_four_chains(const Sample* beams, const Sample* x, Index rows,
                                                   Sample* out) {
    Quad by_real[4], by_imag[4];
    for (int m = 0; m < 4; ++m) {
        Sample weights[4];
        for (int k = 0; k < 4; ++k) weights[k] = std::conj(beams[4 * k + m]);
        load(by_real[m], weights);
        by_imag[m] = kTimesJ * ISSAC_SWAP_PARTS(by_real[m]);
    }
    for (Index n = 0; n < 4 * rows; n += 4) {
        Quad sum = {};
        for (int m = 0; m < 4; ++m)
            sum += x[n + m].real() * by_real[m] + x[n + m].imag() * by_imag[m];
        save(out + n, sum);
    }
}

// `beams` holds `count` beams of `length` weights, one after the other.
ISSAC_VECTORISED void apply(const Sample* beams, Index count, Index length, const Sample* x,
                            Index rows, Sample* out) {
    if (count == 1 && length == 4) return combine_four_chains(beams, x, rows, out);
    if (count == 4 && length == 4) return mix_four_chains(beams, x, rows, out);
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
