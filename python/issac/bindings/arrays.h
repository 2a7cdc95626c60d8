// What the bindings share: NumPy arrays in and out, with their shapes checked.
#pragma once

#include <gnuradio/issac/types.h>
#include <pybind11/eigen.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <initializer_list>

namespace gr::issac {

namespace py = pybind11;
using namespace py::literals;

template <class Scalar>
using In = py::array_t<Scalar, py::array::c_style | py::array::forcecast>;
template <class Scalar>
using Out = py::array_t<Scalar, py::array::c_style>;

constexpr Index kAny = -1;

inline void require(bool condition, const char* problem) {
    if (!condition) throw py::value_error(problem);
}

inline void require_shape(const py::array& array, std::initializer_list<Index> shape) {
    require(array.ndim() == static_cast<Index>(shape.size()), "an array has the wrong dimensions");
    Index axis = 0;
    for (const Index length : shape) {
        require(length == kAny || array.shape(axis) == length, "an array has the wrong shape");
        ++axis;
    }
}

inline Index require_square(const py::array& matrices, Index size = kAny) {
    require_shape(matrices, {kAny, size, size});
    require_shape(matrices, {kAny, matrices.shape(2), kAny});
    return matrices.shape(1);
}

// Item `index` of a stack of row-major matrices.
template <class Scalar>
Matrix item(const Scalar* stack, Index index, Index rows, Index columns) {
    return Eigen::Map<const RowMajor<Scalar>>(stack + index * rows * columns, rows, columns)
        .template cast<Complex>();
}

// Fills item `index` of such a stack. A column vector fills a row.
template <class Scalar, class Value>
void store(Scalar* stack, Index index, const Value& value) {
    Eigen::Map<RowMajor<Scalar>>(stack + index * value.size(), value.rows(), value.cols()) =
        value.template cast<Scalar>();
}

// Calls `work` for each of `count` items while other Python threads run.
template <class Work>
void each(Index count, const Work& work) {
    const py::gil_scoped_release release;
    for (Index index = 0; index < count; ++index) work(index);
}

void bind_moments(py::module_& module);
void bind_samples(py::module_& module);
void bind_angles(py::module_& module);
void bind_frame_fitter(py::module_& module);
void bind_spectra(py::module_& module);
void bind_waveforms(py::module_& module);
void bind_streams(py::module_& module);
void bind_simulation(py::module_& module);

}  // namespace gr::issac
