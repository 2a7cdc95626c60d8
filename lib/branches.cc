#include <gnuradio/issac/beamform.h>
#include <gnuradio/issac/branches.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "simd.h"

namespace gr::issac {
namespace {

constexpr Index kTile = 1024;  // samples at a time, so that they stay in the cache
constexpr int kQuads = 8;      // sums that do not wait for each other

// Adds a tile of x filtered by the real parts of the taps, or by their imaginary ones.
ISSAC_VECTORISED void filter(const Sample* x, const Sample* taps, Index length, bool is_imaginary,
                             Index count, Sample* sums) {
    const float* parts = reinterpret_cast<const float*>(taps) + is_imaginary;
    for (Index n = 0; n < count; n += 4 * kQuads) {
        Quad sum[kQuads] = {}, samples;
        for (Index l = 0; l < length; ++l) {
            for (int q = 0; q < kQuads; ++q) {
                load(samples, x + n + l + 4 * q);
                sum[q] += samples * parts[2 * l];
            }
        }
        for (int q = 0; q < kQuads; ++q) {
            load(samples, sums + n + 4 * q);
            save(sums + n + 4 * q,
                 samples + (is_imaginary ? kTimesJ * ISSAC_SWAP_PARTS(sum[q]) : sum[q]));
        }
    }
}

ISSAC_VECTORISED void turn(Sample* samples, Index count, double phase, double frequency) {
    // Four phasors, each advanced by its own product, so that no product waits for another.
    Sample start[16];
    const Complex step = std::polar(1.0, -2 * kPi * frequency);
    Complex phasor = std::polar(1.0, -2 * kPi * phase);
    for (Sample& value : start) value = Sample(phasor), phasor *= step;
    const Sample leap(std::polar(1.0, -32 * kPi * frequency));
    const float re = leap.real(), im = leap.imag();
    const Quad leaps = {re, im, re, im, re, im, re, im};
    Quad phasors[4];
    for (int q = 0; q < 4; ++q) load(phasors[q], start + 4 * q);
    for (Index n = 0; n < count; n += 16) {
        for (int q = 0; q < 4; ++q) {
            Quad values, turned = {}, next = {};
            load(values, samples + n + 4 * q);
            add_product(turned, values, phasors[q]);
            add_product(next, leaps, phasors[q]);
            save(samples + n + 4 * q, turned);
            phasors[q] = next;
        }
    }
}

// Σ a·conj(b).
ISSAC_VECTORISED Complex correlate(const Sample* a, const Sample* b, Index count) {
    Quad real = {}, imag = {}, left, right;
    Index n = 0;
    for (; n + 4 <= count; n += 4) {
        load(left, a + n);
        load(right, b + n);
        real += left * right;
        imag += ISSAC_SWAP_PARTS(left) * right;
    }
    Complex sum;
    for (int lane = 0; lane < 8; lane += 2)
        sum += Complex(real[lane] + real[lane + 1], imag[lane] - imag[lane + 1]);
    for (; n < count; ++n) sum += a[n] * std::conj(b[n]);
    return sum;
}

// out[n] += (weight + n·slope)·u[n].
ISSAC_VECTORISED void add_weighted(const Sample* u, Sample weight, Sample slope, Index count,
                                   Sample* out) {
    const Sample start[4] = {weight, weight + slope, weight + 2.f * slope, weight + 3.f * slope};
    const float re = 4 * slope.real(), im = 4 * slope.imag();
    Quad weights, samples, sum;
    load(weights, start);
    Index n = 0;
    for (; n + 4 <= count; n += 4, weights += Quad{re, im, re, im, re, im, re, im}) {
        load(samples, u + n);
        load(sum, out + n);
        add_product(sum, weights, samples);
        save(out + n, sum);
    }
    for (; n < count; ++n) out[n] += (weight + float(n) * slope) * u[n];
}

}  // namespace

void read_branch(const SamplesIn& x, const SamplesIn& beams, const SamplesIn& taps, Index first,
                 double phase, double frequency, Index count, Sample* out) {
    const Index length = taps.cols();
    const bool is_complex = (taps.imag().array() != 0).any();
    std::vector<Sample> beam(kTile + length), sums(kTile);
    for (Index done = 0; done < count; done += kTile) {
        const Index rows = std::min(kTile, count - done), start = first + done;
        const Index from = std::clamp<Index>(-start, 0, rows + length - 1);
        const Index to = std::clamp<Index>(x.rows() - start, from, rows + length - 1);
        std::fill(sums.begin(), sums.end(), Sample());
        std::fill(beam.begin(), beam.begin() + from, Sample());
        std::fill(beam.begin() + to, beam.end(), Sample());
        for (Index f = 0; f < beams.rows() && to > from; ++f) {
            combine(SamplesIn(x.row(start + from).data(), to - from, x.cols()),
                    SamplesIn(beams.row(f).data(), 1, x.cols()), to - from, 0, &beam[from]);
            for (int part = 0; part <= is_complex; ++part)
                filter(beam.data(), taps.row(f).data(), length, part, rows, sums.data());
        }
        if (phase || frequency) turn(sums.data(), rows, phase + done * frequency, frequency);
        std::copy_n(sums.data(), rows, out + done);
    }
}

void scatter_by_step(const SamplesIn& branches, Index step, Complex* out) {
    const Index size = branches.rows();
    for (Index start = 0; start < branches.cols(); start += step, out += size * size) {
        const Index count = std::min(step, branches.cols() - start);
        for (Index p = 0; p < size; ++p) {
            for (Index q = 0; q <= p; ++q) {
                const Complex sum = correlate(branches.row(p).data() + start,
                                              branches.row(q).data() + start, count);
                out[p * size + q] = sum / double(step);
                out[q * size + p] = std::conj(sum) / double(step);
            }
        }
    }
}

double leading(const Matrix& matrix, Vector& vector) {
    // Power iteration, which takes few rounds wherever the result is of any use.
    Index strongest;
    const double scale = matrix.diagonal().real().maxCoeff(&strongest);
    vector = Vector::Unit(matrix.rows(), strongest);
    if (!(scale > 0)) return 0;
    Vector next(matrix.rows());
    for (int round = 0; round < 200; ++round) {
        next.noalias() = matrix.lazyProduct(vector);
        next /= next.norm();
        const double change = (next - vector).squaredNorm();
        vector.swap(next);
        if (change < 1e-6) break;
    }
    return vector.dot(matrix.lazyProduct(vector)).real();
}

void mix_branches(const SamplesIn& branches, const SamplesIn& weights, Index step, Sample* out) {
    const Index count = branches.cols(), last = weights.rows() - 1;
    for (Index k = -1; k * step + step / 2 < count; ++k) {
        const Index start = std::max<Index>(0, k * step + step / 2);
        const Index stop = std::min(count, (k + 1) * step + step / 2);
        std::fill(out + start, out + stop, Sample());
        for (Index p = 0; p < branches.rows(); ++p) {
            const Sample here = std::conj(weights(std::clamp<Index>(k, 0, last), p));
            const Sample next = std::conj(weights(std::min(k + 1, last), p));
            add_weighted(branches.row(p).data() + start, here, (next - here) / float(step),
                         stop - start, out + start);
        }
    }
}

}  // namespace gr::issac
