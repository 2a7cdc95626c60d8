#include <gnuradio/issac/linalg.h>

#include "arrays.h"

namespace gr::issac {
namespace {

// A (count, length) view of the scheduler's buffer, for a port of the type (scalar, (length,)).
// GNU Radio's own conversion makes a Python class for each port and call.
py::array as_items(const py::capsule& buffer, const py::dtype& port, py::ssize_t count) {
    const py::dtype scalar = port.attr("base");
    return {scalar, {count, port.itemsize() / scalar.itemsize()}, buffer.get_pointer(), buffer};
}

}  // namespace
}  // namespace gr::issac

PYBIND11_MODULE(_kernels, module) {
    module.doc() = "The C++ kernels: arrays in, arrays out, with the GIL released.";
    module.def("set_blas_threads", &gr::issac::set_blas_threads);
    module.def("as_items", &gr::issac::as_items);
    gr::issac::bind_moments(module);
    gr::issac::bind_samples(module);
    gr::issac::bind_angles(module);
    gr::issac::bind_frame_fitter(module);
    gr::issac::bind_spectra(module);
    gr::issac::bind_waveforms(module);
    gr::issac::bind_streams(module);
    gr::issac::bind_simulation(module);
}
