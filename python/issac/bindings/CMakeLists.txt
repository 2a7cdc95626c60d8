pybind11_add_module(_kernels NO_EXTRAS
    kernels.cc angles.cc frame_fitter.cc moments.cc samples.cc simulation.cc spectra.cc
    streams.cc waveforms.cc)
target_link_libraries(_kernels PRIVATE issac_kernels)
