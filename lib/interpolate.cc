#include <gnuradio/issac/interpolate.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "simd.h"

namespace gr::issac {
namespace {

constexpr Index kSpan = 512;  // samples made ready at a time, so that they stay in the cache
constexpr Index kLeap = 16;   // samples whose phasors come from one in double precision

// Samples from `first` on, turned back by the carrier, with `width` ≥ channels to a row.
ISSAC_VECTORISED void prepare(const SamplesIn& x, Index first, Index rows, Index width,
                              Complex phasor, Complex turn, Sample* ready) {
    const Index channels = x.cols(), from = std::clamp<Index>(-first, 0, rows);
    const Index to = std::clamp<Index>(x.rows() - first, from, rows);
    std::fill(ready, ready + from * width, Sample());
    std::fill(ready + to * width, ready + rows * width, Sample());
    if (from) phasor *= std::polar(1.0, std::arg(turn) * from);
    Complex leap = 1;
    Sample steps[kLeap], factors[kLeap];
    for (Sample& step : steps) step = Sample(leap), leap *= turn;

    Quad check = {}, quad;  // turns to NaN with any sample that is not finite
    Sample rest;
    for (Index n = from; n < to; n += kLeap, phasor *= leap) {
        for (Index i = 0; i < kLeap; i += 4) {
            load(quad, steps + i);
            scale(quad, Sample(phasor));
            save(factors + i, quad);
        }
        const Index count = std::min(kLeap, to - n);
        const Sample* in = x.data() + (first + n) * channels;
        Sample* out = ready + n * width;
        if (channels == 1 && count == kLeap) {
            for (Index i = 0; i < kLeap; i += 4) {
                Quad factor, product = {};
                load(quad, in + i);
                load(factor, factors + i);
                add_product(product, factor, quad);
                save(out + i, product);
                check += product - product;
            }
            continue;
        }
        Index c = 0;
        for (; c + 4 <= channels; c += 4) {
            for (Index i = 0; i < count; ++i) {
                load(quad, in + i * channels + c);
                scale(quad, factors[i]);
                save(out + i * width + c, quad);
                check += quad - quad;
            }
        }
        for (; c < channels; ++c)
            for (Index i = 0; i < count; ++i)
                rest += out[i * width + c] = in[i * channels + c] * factors[i];
    }
    add_up(check);
    if (std::isfinite(check[0] + check[1] + rest.real() + rest.imag())) return;
    SamplesOut prepared(ready, rows, width);
    for (auto row : prepared.rowwise())
        if (!row.head(channels).allFinite()) row.setZero();
}

// One channel: eight taps at a time in two sums, and then the last four, if any.
[[gnu::always_inline]] inline void filter_one(const Sample* x, const float* taps, Index count,
                                              Sample* out) {
    Quad sum = {}, other = {}, samples, eight;
    Index i = 0;
    for (; i + 8 <= count; i += 8) {
        load(eight, taps + i);
        load(samples, x + i);
        sum += samples * ISSAC_SHUFFLE(eight, 0, 0, 1, 1, 2, 2, 3, 3);
        load(samples, x + i + 4);
        other += samples * ISSAC_SHUFFLE(eight, 4, 4, 5, 5, 6, 6, 7, 7);
    }
    if (const float* t = taps + i; i < count) {
        load(samples, x + i);
        sum += samples * Quad{t[0], t[0], t[1], t[1], t[2], t[2], t[3], t[3]};
    }
    sum += other;
    add_up(sum);
    *out = {sum[0], sum[1]};
}

// More: four channels at a time, in four sums that do not wait for each other.
[[gnu::always_inline]] inline void filter_many(const Sample* x, Index width, Index channels,
                                               const float* taps, Index count, Sample* out) {
    for (Index c = 0; c < channels; c += 4) {
        Quad sums[4] = {};
        for (Index i = 0; i < count; i += 4) {
            for (int lane = 0; lane < 4; ++lane) {
                Quad samples;
                load(samples, x + (i + lane) * width + c);
                sums[lane] += samples * taps[i + lane];
            }
        }
        const Quad sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        if (c + 4 <= channels)
            save(out + c, sum);
        else
            for (Index k = 0; c + k < channels; ++k) out[c + k] = {sum[2 * k], sum[2 * k + 1]};
    }
}

// `out` has `rows` rows of `stride` values. Times count from the first sample of `ready`.
ISSAC_VECTORISED void filter(const Sample* ready, Index width, Index channels,
                             const PulseTable& pulse, Instants at, Index rows, Index stride,
                             Sample* out) {
    const Index count = pulse.cols(), phases = pulse.rows() - 1;
    for (Index k = 0; k < rows; ++k, out += stride) {
        const double time = at.start + k * at.step;
        const Index whole = time;
        const float* taps = pulse.data() + count * Index((time - whole) * phases + 0.5);
        const Sample* x = ready + (whole + 1 - count / 2) * width;
        if (width == 1)
            filter_one(x, taps, count, out);
        else
            filter_many(x, width, channels, taps, count, out);
    }
}

}  // namespace

void interpolate(const SamplesIn& x, const PulseTable& pulse, Instants instants,
                 const Reals& delays, double frequency, SamplesOut out) {
    const Index channels = x.cols(), width = channels == 1 ? 1 : (channels + 3) / 4 * 4;
    const Index half = pulse.cols() / 2, most = std::max<Index>(16, kSpan / instants.step);
    const Complex turn = std::polar(1.0, -2 * kPi * frequency);
    thread_local std::vector<Sample> ready;
    for (Index k = 0; k < out.rows(); k += most) {
        const Index rows = std::min(most, out.rows() - k);
        const double time = instants.start + k * instants.step;
        const Index first = Index(std::floor(time + delays.minCoeff())) - half;
        const Index length =
            time + (rows - 1) * instants.step + delays.maxCoeff() - first + half + 2;
        ready.resize(std::max<std::size_t>(ready.size(), length * width));
        const Complex phasor = std::polar(1.0, -2 * kPi * frequency * (first - instants.start));
        prepare(x, first, length, width, phasor, turn, ready.data());
        for (Index j = 0; j < delays.size(); ++j)
            filter(ready.data(), width, channels, pulse, {time - first + delays[j], instants.step},
                   rows, out.cols(), out.row(k).data() + j * channels);
    }
}

}  // namespace gr::issac
