// Bindings of the emulator's kernel.
#include <gnuradio/issac/emulate.h>

#include <optional>

#include "arrays.h"

namespace gr::issac {
namespace {

void fill(const In<Sample>& waves, const In<Sample>& gains,
          const std::optional<In<Sample>>& colouring, Index dwell, Index phase, const NoiseKey& key,
          std::uint64_t first, float scale, Out<Sample> out) {
    require_shape(waves, {kAny, kAny});
    require_shape(gains, {kAny, waves.shape(1), kAny});
    const Index states = gains.shape(0), channels = gains.shape(2);
    if (colouring) require_shape(*colouring, {states, channels, channels});
    require_shape(out, {waves.shape(0), channels});
    require(gains.size() > 0 && dwell > 0 && phase >= 0, "impossible switching");
    const SamplesIn in(waves.data(), waves.shape(0), waves.shape(1));
    const SamplesOut rows(out.mutable_data(), out.shape(0), channels);
    const Sample* colours = colouring ? colouring->data() : nullptr;
    const py::gil_scoped_release release;
    emulate(in, gains.data(), colours, {states, dwell, 0, phase}, key, first, scale, rows);
}

}  // namespace

void bind_simulation(py::module_& module) { module.def("emulate", &fill); }

}  // namespace gr::issac
