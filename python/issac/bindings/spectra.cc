// Bindings of the kernels behind the spectral and subspace methods. Each takes a stack of frames.
#include <gnuradio/issac/linalg.h>
#include <gnuradio/issac/spectrum.h>
#include <gnuradio/issac/subspace.h>

#include <algorithm>

#include "arrays.h"

namespace gr::issac {
namespace {

// A (rows × columns) matrix from each covariance, where both are at most its size.
template <class Derive>
Out<Complex> matrix_per_frame(const In<Complex>& covariances, Index rows, Index columns,
                              const Derive& derive) {
    const Index size = require_square(covariances), frames = covariances.shape(0);
    require(std::min(rows, columns) > 0 && std::max(rows, columns) <= size,
            "the result does not fit the array");
    Out<Complex> results({frames, rows, columns});
    Complex* out = results.mutable_data();
    each(frames, [&](Index f) { store(out, f, derive(item(covariances.data(), f, size, size))); });
    return results;
}

Out<Complex> smooth_frames(const In<Complex>& covariances, Index subarray) {
    return matrix_per_frame(covariances, subarray, subarray,
                            [&](const Matrix& r) { return smooth(r, subarray); });
}

Out<Complex> signal_subspaces(const In<Complex>& covariances, Index count) {
    return matrix_per_frame(covariances, require_square(covariances), count,
                            [&](const Matrix& r) { return top_eigenvectors(r, count); });
}

Out<Complex> music_forms(const In<Complex>& covariances, Index count) {
    const Index size = require_square(covariances);
    require(count > 0 && count <= size, "the subspace does not fit the array");
    return matrix_per_frame(covariances, size, size, [&](const Matrix& r) -> Matrix {
        const Matrix signal = top_eigenvectors(r, count);
        return signal.lazyProduct(signal.adjoint()) - Matrix::Identity(size, size);
    });
}

template <class Row>
Out<double> row_per_form(const Spectrum& spectrum, const In<Complex>& forms, Index width,
                         const Row& row) {
    const Index size = require_square(forms, spectrum.manifold().elements()),
                frames = forms.shape(0);
    Out<double> rows({frames, width});
    double* out = rows.mutable_data();
    each(frames, [&](Index f) { store(out, f, row(item(forms.data(), f, size, size))); });
    return rows;
}

}  // namespace

void bind_spectra(py::module_& module) {
    module.def("smooth", &smooth_frames);
    module.def("signal_subspaces", &signal_subspaces);
    module.def("music_forms", &music_forms);
    py::class_<Spectrum>(module, "Spectrum")
        .def(py::init<Manifold, Index>())
        .def_property_readonly(
            "grid", [](const Spectrum& self) -> Reals { return self.grid().points().reshaped(); })
        .def("on_grid",
             [](const Spectrum& self, const In<Complex>& forms) {
                 return row_per_form(self, forms, self.grid().size(),
                                     [&](const Matrix& form) { return self.on_grid(form); });
             })
        .def("peaks", [](const Spectrum& self, const In<Complex>& forms, Index count) {
            return row_per_form(
                self, forms, count * self.manifold().dimensions(),
                [&](const Matrix& form) -> Reals { return self.peaks(form, count).reshaped(); });
        });
}

}  // namespace gr::issac
