// Bindings of the kernels that work on samples.
#include <gnuradio/issac/beamform.h>
#include <gnuradio/issac/covariance.h>
#include <gnuradio/issac/gains.h>
#include <gnuradio/issac/reconstruction.h>

#include "arrays.h"

namespace gr::issac {
namespace {

using Count = std::int64_t;

SamplesIn view(const In<Sample>& samples) {
    require_shape(samples, {kAny, kAny});
    require(samples.shape(1) > 0, "samples need a channel");
    return {samples.data(), samples.shape(0), samples.shape(1)};
}

Switching switching(Index states, Index dwell, Index settle, Index phase) {
    require(states > 0 && settle >= 0 && dwell > settle && phase >= 0, "impossible switching");
    return {states, dwell, settle, phase % (states * dwell)};
}

void beamform(const In<Sample>& samples, const In<Sample>& weights, Index dwell, Index phase,
              Out<Sample> out) {
    const SamplesIn elements = view(samples);
    require_shape(weights, {kAny, elements.cols(), kAny});
    require_shape(out, {elements.rows(), weights.shape(2)});
    const Switching plan = switching(weights.shape(0), dwell, 0, phase);
    const SamplesOut chains(out.mutable_data(), out.shape(0), out.shape(1));
    const py::gil_scoped_release release;
    apply_beams(elements, weights.data(), plan, chains);
}

// Σ x·xᴴ over every `step`th row.
RowMajor<Complex> scatter(const In<Sample>& samples, Index step) {
    const SamplesIn x = view(samples);
    require(step > 0, "the step must be positive");
    RowMajor<Complex> sum = RowMajor<Complex>::Zero(x.cols(), x.cols());
    const py::gil_scoped_release release;
    accumulate(x.data(), (x.rows() + step - 1) / step, x.cols(), step * x.cols(), sum.data());
    return sum;
}

void combine_stream(const In<Sample>& samples, const In<Sample>& weights, Index block_length,
                    Index offset, Out<Sample> out) {
    const SamplesIn chains = view(samples), rows = view(weights);
    require_shape(out, {chains.rows()});
    require(offset >= 0 && offset < block_length && rows.cols() == chains.cols() &&
                offset + chains.rows() <= rows.rows() * block_length,
            "the weights do not cover the samples");
    Sample* symbols = out.mutable_data();
    const py::gil_scoped_release release;
    combine(chains, rows, block_length, offset, symbols);
}

// Each block's snapshots from `first` on, combined by its own weights.
void combine_blocks(const In<Sample>& blocks, const In<Sample>& weights, Index first,
                    Out<Sample> out) {
    require_shape(blocks, {kAny, kAny, kAny});
    const Index count = blocks.shape(0), length = blocks.shape(1), chains = blocks.shape(2);
    require(first >= 0 && first < length, "a block needs snapshots to combine");
    const Index rows = length - first;
    require_shape(weights, {count, chains});
    require_shape(out, {count, rows});
    Sample* symbols = out.mutable_data();
    each(count, [&](Index b) {
        combine(SamplesIn(blocks.data() + (b * length + first) * chains, rows, chains),
                SamplesIn(weights.data() + b * chains, 1, chains), rows, 0, symbols + b * rows);
    });
}

py::tuple block_gains(const In<Sample>& blocks, const Vector& pilots, const Matrix& whitener,
                      bool semi_blind) {
    require_shape(blocks, {kAny, kAny, whitener.cols()});
    const Index count = blocks.shape(0), length = blocks.shape(1), chains = blocks.shape(2);
    require(pilots.size() < length, "a block needs data after its pilots");
    Out<Complex> gains({count, whitener.rows()});
    Complex* out = gains.mutable_data();
    Reals residual(count), freedom(count), match(count);
    Eigen::VectorXi invalid(count);
    each(count, [&](Index b) {
        const SamplesIn block(blocks.data() + b * length * chains, length, chains);
        const BlockGains result = estimate_gains(block, pilots, whitener, semi_blind);
        store(out, b, result.gains);
        residual[b] = result.residual;
        freedom[b] = result.freedom;
        match[b] = result.pilot_match;
        invalid[b] = result.invalid;
    });
    return py::make_tuple(gains, residual, freedom, match, invalid);
}

Out<Sample> sum_beams(const BeamSum& sum, const In<Sample>& coefficients) {
    require_shape(coefficients, {kAny, sum.beams()});
    const SamplesIn in = view(coefficients);
    Out<Sample> sums({in.rows(), sum.elements()});
    const SamplesOut out(sums.mutable_data(), in.rows(), sum.elements());
    each(1, [&](Index) { sum(in, out); });
    return sums;
}

Out<Sample> solve(const CovarianceSolver& solver, const In<Sample>& covariances,
                  const In<Count>& counts) {
    const Index states = solver.states(), chains = solver.chains(), size = solver.elements();
    require_shape(covariances, {kAny, states, chains, chains});
    const Index frames = covariances.shape(0);
    require_shape(counts, {frames, states});
    Out<Sample> result({frames, size, size});
    Sample* out = result.mutable_data();
    each(frames, [&](Index f) {
        solver(covariances.data() + f * states * chains * chains, counts.data() + f * states,
               SamplesOut(out + f * size * size, size, size));
    });
    return result;
}

}  // namespace

void bind_samples(py::module_& module) {
    // An output must never be converted: the result would go to a copy.
    module.def("beamform", &beamform, "samples"_a, "weights"_a, "dwell"_a, "phase"_a,
               "out"_a.noconvert());
    module.def("combine", &combine_stream, "samples"_a, "weights"_a, "block_length"_a, "offset"_a,
               "out"_a.noconvert());
    module.def("scatter", &scatter);
    module.def("combine_blocks", &combine_blocks, "blocks"_a, "weights"_a, "first"_a,
               "out"_a.noconvert());
    module.def("block_gains", &block_gains);
    py::class_<BeamSum>(module, "BeamSum")
        .def(py::init<const RowMajor<Sample>&>())
        .def_property_readonly("uses_fft", &BeamSum::uses_fft)
        .def("__call__", &sum_beams);
    py::class_<CovarianceSolver>(module, "CovarianceSolver")
        .def(py::init<const RowMajor<Sample>&, Index, double>())
        .def("__call__", &solve);
}

}  // namespace gr::issac
