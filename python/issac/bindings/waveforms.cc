// Bindings of the kernels that work between samples, and on symbols.
#include <gnuradio/issac/interpolate.h>

#include "arrays.h"

namespace gr::issac {
namespace {

// (starts, count, delays × channels).
Out<Sample> read_between(const In<Sample>& samples, const In<float>& table, const Reals& starts,
                         double step, Index count, const Reals& delays, double frequency) {
    require_shape(samples, {kAny, kAny});
    require_shape(table, {kAny, kAny});
    require(table.shape(0) > 1 && table.shape(1) > 0 && table.shape(1) % 4 == 0,
            "a pulse's table needs two phases, and taps in fours");
    require(step > 1e-6 && step < 1e6 && count >= 0 && delays.size() > 0 &&
                (starts.array().abs() < 1e15).all() && (delays.array().abs() < 1e7).all(),
            "impossible instants");
    const SamplesIn x(samples.data(), samples.shape(0), samples.shape(1));
    const PulseTable pulse(table.data(), table.shape(0), table.shape(1));
    const Index width = delays.size() * x.cols();
    Out<Sample> values({starts.size(), count, width});
    Sample* out = values.mutable_data();
    each(starts.size(), [&](Index b) {
        interpolate(x, pulse, {starts[b], step}, delays, frequency,
                    SamplesOut(out + b * count * width, count, width));
    });
    return values;
}

}  // namespace

void bind_waveforms(py::module_& module) { module.def("interpolate", &read_between); }

}  // namespace gr::issac
