// Vector arithmetic that builds anywhere. On x86-64, a function marked ISSAC_VECTORISED is
// compiled twice, and the loader picks the version that the processor can run.
#pragma once

#include <complex>
#include <cstring>

#if defined(__x86_64__) && defined(__ELF__) && !defined(__clang__) && __GNUC__ >= 12
#define ISSAC_VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default")))
#elif defined(__x86_64__) && defined(__ELF__)
#define ISSAC_VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define ISSAC_VECTORISED
#endif

#if defined(__clang__) || __GNUC__ >= 12
#define ISSAC_PICK(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define ISSAC_PICK(a, b, ...) __builtin_shuffle(a, b, gr::issac::QuadIndex{__VA_ARGS__})
#endif
#define ISSAC_SHUFFLE(quad, ...) ISSAC_PICK(quad, quad, __VA_ARGS__)

// Exchanges each real part with its imaginary part.
#define ISSAC_SWAP_PARTS(quad) ISSAC_SHUFFLE(quad, 1, 0, 3, 2, 5, 4, 7, 6)

// The four rotations of four samples.
#define ISSAC_TURNS(quad)                                  \
    {                                                      \
        quad, ISSAC_SHUFFLE(quad, 2, 3, 4, 5, 6, 7, 0, 1), \
            ISSAC_SHUFFLE(quad, 4, 5, 6, 7, 0, 1, 2, 3),   \
            ISSAC_SHUFFLE(quad, 6, 7, 0, 1, 2, 3, 4, 5)    \
    }

namespace gr::issac {

// Four complex samples.
using Quad = float __attribute__((vector_size(32)));
using QuadIndex = int __attribute__((vector_size(32)));
using Doubles = double __attribute__((vector_size(32)));

// By reference, since the two versions would return a Quad in different registers.
inline void load(Quad& quad, const void* samples) { std::memcpy(&quad, samples, sizeof quad); }
inline void save(void* samples, const Quad& quad) { std::memcpy(samples, &quad, sizeof quad); }

constexpr Quad kTimesJ = {-1, 1, -1, 1, -1, 1, -1, 1};  // after the parts are exchanged

// Multiplies four samples by one.
[[gnu::always_inline]] inline void scale(Quad& quad, std::complex<float> factor) {
    quad = factor.real() * quad + factor.imag() * (kTimesJ * ISSAC_SWAP_PARTS(quad));
}

// sum += a·b, for four samples each.
[[gnu::always_inline]] inline void add_product(Quad& sum, const Quad& a, const Quad& b) {
    sum += ISSAC_SHUFFLE(a, 0, 0, 2, 2, 4, 4, 6, 6) * b +
           ISSAC_SHUFFLE(a, 1, 1, 3, 3, 5, 5, 7, 7) * kTimesJ * ISSAC_SWAP_PARTS(b);
}

// Leaves the sum of the four samples in each of them.
[[gnu::always_inline]] inline void add_up(Quad& quad) {
    quad += ISSAC_SHUFFLE(quad, 4, 5, 6, 7, 0, 1, 2, 3);
    quad += ISSAC_SHUFFLE(quad, 2, 3, 0, 1, 6, 7, 4, 5);
}

}  // namespace gr::issac
