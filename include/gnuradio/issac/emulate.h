// The emulator's work on each sample: Gaussian noise, and waves spread over many channels.
#pragma once

#include <gnuradio/issac/beamform.h>

#include <array>
#include <cstdint>

namespace gr::issac {

// A key names an endless row of independent complex Gaussian numbers of unit power. Any stretch of
// it can be made directly, so the numbers do not depend on how a stream is cut.
using NoiseKey = std::array<std::uint32_t, 8>;

// Numbers `first` and on of that row, times `scale`.
void draw_noise(const NoiseKey& key, std::uint64_t first, float scale, Sample* out, Index count);

// Row n of `out` is waves[n]·G + scale·z·C, with a row z of fresh noise from `first` on. `gains`
// holds each state's G, of waves × channels, and `colouring` its C, of channels × channels; without
// one, C is the identity.
void emulate(const SamplesIn& waves, const Sample* gains, const Sample* colouring,
             const Switching& switching, const NoiseKey& key, std::uint64_t first, float scale,
             SamplesOut out);

}  // namespace gr::issac
