#include <gnuradio/issac/emulate.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "simd.h"

namespace gr::issac {
namespace {

using Words = std::uint32_t __attribute__((vector_size(32)));

constexpr Index kBatch = 64;   // numbers from eight blocks of the cipher, at two words each
constexpr Index kTile = 2048;  // values finished at a time, while they are in the cache

template <int bits>
[[gnu::always_inline]] inline void add_xor_rotate(Words& sum, const Words& term, Words& turned) {
    sum += term;
    turned ^= sum;
    turned = turned << bits | turned >> (32 - bits);
}

[[gnu::always_inline]] inline void quarter_round(Words& a, Words& b, Words& c, Words& d) {
    add_xor_rotate<16>(a, b, d);
    add_xor_rotate<12>(c, d, b);
    add_xor_rotate<8>(a, b, d);
    add_xor_rotate<7>(c, d, b);
}

// Bernstein's ChaCha8, on eight counters side by side.
[[gnu::always_inline]] inline void random_words(const NoiseKey& key, std::uint64_t batch,
                                                std::uint32_t* words) {
    constexpr std::uint32_t kConstants[] = {0x61707865, 0x3320646e, 0x79622d32, 0x6b206574};
    Words start[16], x[16];
    for (int i = 0; i < 4; ++i) start[i] = Words{} + kConstants[i];
    for (int i = 0; i < 8; ++i) start[4 + i] = Words{} + key[i];
    start[12] = Words{0, 1, 2, 3, 4, 5, 6, 7} + std::uint32_t(batch << 3);
    start[13] = Words{} + std::uint32_t(batch >> 29);
    start[14] = start[15] = Words{};
    for (int i = 0; i < 16; ++i) x[i] = start[i];
    for (int round = 0; round < 8; round += 2) {
        for (int i = 0; i < 4; ++i) quarter_round(x[i], x[4 + i], x[8 + i], x[12 + i]);
        for (int i = 0; i < 4; ++i)
            quarter_round(x[i], x[4 + (i + 1) % 4], x[8 + (i + 2) % 4], x[12 + (i + 3) % 4]);
    }
    for (int i = 0; i < 16; ++i) {
        const Words sum = x[i] + start[i];
        std::memcpy(words + 8 * i, &sum, sizeof sum);
    }
}

// To a float's precision. The library's own would keep the loop from being vectorised.
[[gnu::always_inline]] inline float logarithm(float value) {
    constexpr std::int32_t kRootHalf = 0x3f3504f3;
    std::int32_t bits;
    std::memcpy(&bits, &value, 4);
    const std::int32_t exponent = (bits - kRootHalf) >> 23;
    bits -= exponent * (1 << 23);
    std::memcpy(&value, &bits, 4);
    const float s = (value - 1) / (value + 1), q = s * s;
    const float series = 2 + q * (2.f / 3 + q * (2.f / 5 + q * (2.f / 7 + q * (2.f / 9))));
    return exponent * 0.69314718f + s * series;
}

// Box and Muller's transform. 40 bits make the radius, which takes the tails to 7.5 deviations.
ISSAC_VECTORISED void draw_batch(const NoiseKey& key, std::uint64_t batch, float scale,
                                 float* out) {
    std::uint32_t words[2 * kBatch];
    random_words(key, batch, words);
    // Three short loops, since one long chain of operations would stall the processor.
    float radii[kBatch];
    for (Index n = 0; n < kBatch; ++n) {
        const std::int32_t coarse = words[n] >> 1, fine = words[kBatch + n] & 511;
        radii[n] = logarithm(coarse * 0x1p-31f + (fine + 0.5f) * 0x1p-40f);
    }
    for (float& radius : radii) radius = scale * std::sqrt(std::abs(radius));
    for (Index n = 0; n < kBatch; ++n) {
        const std::int32_t rest = words[kBatch + n];
        const float radius = radii[n] * ((rest >> 8 & 2) - 1);
        const float x = ((rest >> 10) + 0.5f) * float(kPi * 0x1p-22), q = x * x;  // within ±π/2
        float sine = 1, cosine = 1;
        for (int k = 12; k > 0; k -= 2) {
            sine = 1 - sine * (q * (1.f / (k * (k + 1))));
            cosine = 1 - cosine * (q * (1.f / (k * (k - 1))));
        }
        out[2 * n] = radius * cosine;
        out[2 * n + 1] = radius * x * sine;
    }
}

// Adds x[n]·W to each row of `out`, with the W of that row's state.
ISSAC_VECTORISED void add_mixed(const Sample* x, Index sources, const Sample* weights,
                                Switching switching, Index rows, Index channels, Sample* out) {
    Index state = switching.phase / switching.dwell % switching.states;
    Index left = switching.dwell - switching.phase % switching.dwell;
    for (Index n = 0; n < rows; ++n, x += sources, out += channels) {
        const Sample* w = weights + state * sources * channels;
        Index c = 0;
        for (; c + 4 <= channels; c += 4) {
            Quad by_real, by_imag = {}, row;
            load(by_real, out + c);
            for (Index s = 0; s < sources; ++s) {
                load(row, w + s * channels + c);
                by_real += row * x[s].real();
                by_imag += row * x[s].imag();
            }
            by_real += ISSAC_SWAP_PARTS(by_imag) * Quad{-1, 1, -1, 1, -1, 1, -1, 1};
            std::memcpy(static_cast<void*>(out + c), &by_real, sizeof by_real);
        }
        for (; c < channels; ++c)
            for (Index s = 0; s < sources; ++s) out[c] += x[s] * w[s * channels + c];
        if (--left == 0) {
            left = switching.dwell;
            if (++state == switching.states) state = 0;
        }
    }
}

}  // namespace

void draw_noise(const NoiseKey& key, std::uint64_t first, float scale, Sample* out, Index count) {
    if (scale == 0) return void(std::fill_n(out, count, Sample()));
    for (Index done = 0; done < count;) {
        Sample batch[kBatch];
        const Index skipped = (first + done) % kBatch;
        const Index taken = std::min(kBatch - skipped, count - done);
        draw_batch(key, (first + done) / kBatch, scale, reinterpret_cast<float*>(batch));
        std::copy_n(batch + skipped, taken, out + done);
        done += taken;
    }
}

void emulate(const SamplesIn& waves, const Sample* gains, const Sample* colouring,
             const Switching& switching, const NoiseKey& key, std::uint64_t first, float scale,
             SamplesOut out) {
    const Index channels = out.cols(), most = std::max<Index>(1, kTile / channels);
    std::vector<Sample> white(colouring ? most * channels : 0);
    for (Index row = 0; row < out.rows(); row += most) {
        const Index rows = std::min(most, out.rows() - row);
        Switching here = switching;
        here.phase += row;
        Sample* tile = out.row(row).data();
        draw_noise(key, first + row * channels, scale, colouring ? white.data() : tile,
                   rows * channels);
        if (colouring) {
            std::fill_n(tile, rows * channels, Sample());
            add_mixed(white.data(), channels, colouring, here, rows, channels, tile);
        }
        add_mixed(waves.row(row).data(), waves.cols(), gains, here, rows, channels, tile);
    }
}

}  // namespace gr::issac
