#include <gnuradio/issac/linalg.h>

#include "arrays.h"

PYBIND11_MODULE(_kernels, module) {
    module.doc() = "The C++ kernels: arrays in, arrays out, with the GIL released.";
    module.def("set_blas_threads", &gr::issac::set_blas_threads);
    gr::issac::bind_moments(module);
    gr::issac::bind_samples(module);
    gr::issac::bind_angles(module);
    gr::issac::bind_frame_fitter(module);
    gr::issac::bind_spectra(module);
    gr::issac::bind_waveforms(module);
    gr::issac::bind_streams(module);
    gr::issac::bind_simulation(module);
}
