// Bindings of the kernels that work between samples, and on symbols.
#include <gnuradio/issac/interpolate.h>
#include <gnuradio/issac/phase.h>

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

// For a (blocks, symbols) stream, of which each row is first multiplied by its factor: the symbols
// without the carrier, what is known, the phasors, and each block's PhaseTrack as a column.
py::tuple follow_blocks(const Slicer& slicer, const In<Sample>& symbols,
                        const Eigen::VectorXcf& factors, const Eigen::VectorXcf& pilots,
                        const Reals& noise, double frequency, double drift) {
    require(factors.size() == noise.size(), "each block needs a factor");
    require_shape(symbols, {noise.size(), kAny});
    const Index count = symbols.shape(0), length = symbols.shape(1);
    require(pilots.size() < length && (noise.array() > 0).all(), "a block needs data and noise");
    Out<Sample> turned({count, length}), known({count, length}), phasors({count, length});
    Sample *turned_data = turned.mutable_data(), *known_data = known.mutable_data();
    Sample* phasor_data = phasors.mutable_data();
    Eigen::MatrixXd tracks(6, count);
    each(count, [&](Index b) {
        const Index first = b * length;
        const PhaseTrack track =
            follow_phase(symbols.data() + first, length, factors[b], pilots, slicer,
                         {noise[b], frequency, drift},
                         {turned_data + first, known_data + first, phasor_data + first});
        tracks.col(b) << track.error, track.noise, track.chance, track.frequency,
            track.frequency_variance, track.drift;
    });
    return py::make_tuple(turned, known, phasors, tracks);
}

}  // namespace

void bind_waveforms(py::module_& module) {
    module.def("interpolate", &read_between);
    py::class_<Slicer>(module, "Slicer")
        .def(py::init([](std::vector<Sample> points) {
            require(points.size() > 1 && points.size() <= 256, "2 to 256 points");
            return Slicer(std::move(points));
        }))
        .def("__call__", py::vectorize(&Slicer::operator()))
        .def("follow", &follow_blocks);
}

}  // namespace gr::issac
