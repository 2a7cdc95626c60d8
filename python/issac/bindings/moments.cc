// Bindings of the kernels that turn samples into covariances.
#include <gnuradio/issac/moments.h>

#include <algorithm>
#include <vector>

#include "arrays.h"

namespace gr::issac {
namespace {

using Count = std::int64_t;
constexpr Index kScalarColumns = 3;

Moments make_moments(Index states, Index chains, Index dwell, Index settle, bool removes_images) {
    require(states > 0 && chains > 0 && settle >= 0 && dwell > settle, "impossible switching");
    return {states, chains, dwell, settle, removes_images};
}

// Covariances, counts, what `fill` returned for each frame, and diagnostics: None if every frame is
// clean, or else rows of the two spans, the impairment, and the means' real and imaginary parts if
// any frame has some.
template <class Fill>
py::tuple finished(Moments& moments, Index frames, const Fill& fill) {
    const Index states = moments.states(), chains = moments.chains(), beams = states * chains;
    Out<Sample> covariances({frames, states, chains, chains});
    Out<Count> counts({frames, states}), invalid(frames);
    Sample* out = covariances.mutable_data();
    Count *count_data = counts.mutable_data(), *invalid_data = invalid.mutable_data();
    std::vector<Sample> means(frames * beams);
    std::vector<SampleDiagnostics> diagnostics(frames);
    each(frames, [&](Index f) {
        invalid_data[f] = fill(f);
        diagnostics[f] =
            moments.finish(out + f * beams * chains, &means[f * beams], count_data + f * states);
    });
    if (std::all_of(diagnostics.begin(), diagnostics.end(),
                    [](const SampleDiagnostics& t) { return t.is_clean(); }))
        return py::make_tuple(covariances, counts, invalid, py::none());

    const bool has_means = std::any_of(diagnostics.begin(), diagnostics.end(),
                                       [](const SampleDiagnostics& t) { return t.has_mean; });
    Out<double> table({frames, kScalarColumns + 2 * beams * has_means});
    double* cell = table.mutable_data();
    for (Index f = 0; f < frames; ++f) {
        *cell++ = diagnostics[f].noise_span;
        *cell++ = diagnostics[f].noise_span == 1 ? 1 : diagnostics[f].error_span;
        *cell++ = static_cast<int>(diagnostics[f].impairment);
        for (Index beam = 0; beam < beams * has_means; ++beam) {
            const Sample mean = diagnostics[f].has_mean ? means[f * beams + beam] : 0;
            *cell++ = mean.real();
            *cell++ = mean.imag();
        }
    }
    return py::make_tuple(covariances, counts, invalid, table);
}

Index add(Moments& moments, const In<Sample>& samples, Index phase) {
    require_shape(samples, {kAny, moments.chains()});
    require(phase >= 0, "impossible switching");
    const SamplesIn chains(samples.data(), samples.shape(0), samples.shape(1));
    const py::gil_scoped_release release;
    return moments.add(chains, phase);
}

// With `restarts`, every frame begins at `phase`. Otherwise each follows the last in the cycle.
py::tuple frame_moments(const In<Sample>& samples, Index length, Index states, Index dwell,
                        Index settle, Index phase, bool restarts, bool removes_images) {
    require_shape(samples, {kAny, kAny});
    require(length > 0 && phase >= 0, "a frame needs samples");
    const Index chains = samples.shape(1);
    const Sample* data = samples.data();
    Moments moments = make_moments(states, chains, dwell, settle, removes_images);
    return finished(moments, samples.shape(0) / length, [&](Index f) {
        return moments.add(SamplesIn(data + f * length * chains, length, chains),
                           restarts ? phase : phase + f * length);
    });
}

}  // namespace

void bind_moments(py::module_& module) {
    module.def("frame_moments", &frame_moments);
    py::class_<Moments>(module, "Moments")
        .def(py::init(&make_moments))
        .def("add", &add)
        .def("images",
             [](const Moments& self) {
                 return Out<Complex>(self.images().size(), self.images().data());
             })
        .def("finish", [](Moments& self, Index invalid) {
            return finished(self, 1, [=](Index) { return invalid; });
        });
}

}  // namespace gr::issac
