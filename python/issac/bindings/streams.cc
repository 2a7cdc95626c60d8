// Bindings of the kernels that combine any waveform.
#include <gnuradio/issac/branches.h>
#include <gnuradio/issac/filter_bank.h>

#include "arrays.h"

namespace gr::issac {
namespace {

SamplesIn rows_of(const In<Sample>& array) {
    require_shape(array, {kAny, kAny});
    return {array.data(), array.shape(0), array.shape(1)};
}

void read_into(const In<Sample>& samples, const In<Sample>& beams, const In<Sample>& taps,
               Index first, double phase, double frequency, Out<Sample> out) {
    const SamplesIn x = rows_of(samples), w = rows_of(beams), h = rows_of(taps);
    require(w.cols() == x.cols() && h.rows() == w.rows() && h.cols() > 0 && out.ndim() == 1,
            "a branch needs a row of taps for each beam");
    Sample* data = out.mutable_data();
    each(1, [&, count = out.size()](Index) {
        read_branch(x, w, h, first, phase, frequency, count, data);
    });
}

Out<Complex> scatters(const In<Sample>& branches, Index step) {
    const SamplesIn u = rows_of(branches);
    require(step > 0, "a step needs samples");
    Out<Complex> out({(u.cols() + step - 1) / step, u.rows(), u.rows()});
    Complex* data = out.mutable_data();
    each(1, [&](Index) { scatter_by_step(u, step, data); });
    return out;
}

py::tuple leading_pairs(const In<Complex>& matrices) {
    require(matrices.ndim() == 3 && matrices.shape(1) == matrices.shape(2) && matrices.shape(1),
            "a stack of square matrices");
    const Index count = matrices.shape(0), size = matrices.shape(1);
    Out<Complex> vectors({count, size});
    Reals values(count);
    Complex* data = vectors.mutable_data();
    Vector vector;
    each(count, [&](Index k) {
        values[k] = leading(item(matrices.data(), k, size, size), vector);
        store(data, k, vector);
    });
    return py::make_tuple(values, vectors);
}

void mix_into(const In<Sample>& branches, const In<Sample>& weights, Index step, Out<Sample> out) {
    const SamplesIn u = rows_of(branches), w = rows_of(weights);
    require(step > 1 && w.rows() > 0 && w.cols() == u.rows(), "each branch needs weights");
    require_shape(out, {u.cols()});
    Sample* data = out.mutable_data();
    each(1, [&](Index) { mix_branches(u, w, step, data); });
}

using AnyLayout = py::array_t<Sample, py::array::forcecast>;

template <class Value>
Strided<Value> strided(const py::array& array, Value* data) {
    require_shape(array, {kAny, kAny});
    constexpr Index kBytes = sizeof(Sample);
    require(array.strides(0) % kBytes == 0 && array.strides(1) % kBytes == 0, "whole samples");
    return {data, array.shape(0), array.shape(1), array.strides(0) / kBytes,
            array.strides(1) / kBytes};
}

void filter_into(const AnyLayout& samples, const In<Sample>& taps, Index step, Index first,
                 AnyLayout out) {
    const auto x = strided(samples, samples.data());
    const auto y = strided(out, out.mutable_data());
    require_shape(taps, {kAny, y.channels, x.channels, kAny});
    require(taps.size() > 0 && step > 0, "a filter needs taps, and knots need a step");
    const FilterTaps bank = {taps.data(), taps.shape(0), taps.shape(3), step};
    each(1, [&](Index) { filter_bank(x, bank, first, y); });
}

Out<Sample> spectra_of(const AnyLayout& samples, const In<Index>& starts, const In<float>& window) {
    const auto x = strided(samples, samples.data());
    const Index frames = starts.size(), size = window.size();
    require(size > 0 && size % 8 == 0, "a window needs a multiple of 8 samples");
    Out<Sample> out({frames, x.channels, size});
    Sample* data = out.mutable_data();
    each(1,
         [&](Index) { short_time_spectra(x, starts.data(), frames, window.data(), size, data); });
    return out;
}

}  // namespace

void bind_streams(py::module_& module) {
    module.def("filter_bank", &filter_into, "samples"_a, "taps"_a, "step"_a, "first"_a,
               "out"_a.noconvert());
    module.def("short_time_spectra", &spectra_of, "samples"_a, "starts"_a, "window"_a);
    module.def("read_branch", &read_into, "samples"_a, "beams"_a, "taps"_a, "first"_a, "phase"_a,
               "frequency"_a, "out"_a.noconvert());
    module.def("scatter_by_step", &scatters);
    module.def("leading", &leading_pairs);
    module.def("mix_branches", &mix_into, "branches"_a, "weights"_a, "step"_a, "out"_a.noconvert());
}

}  // namespace gr::issac
