// Bindings of the kernels that combine any waveform.
#include <gnuradio/issac/filter_bank.h>

#include "arrays.h"

namespace gr::issac {
namespace {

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
}

}  // namespace gr::issac
