# A version given to find_package would rule out every other major version, such as Eigen 5.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
    message(FATAL_ERROR "gr-issac needs Eigen 3.4 or newer, and this is ${Eigen3_VERSION}.")
endif()
find_library(OPENBLAS_LIBRARY openblas REQUIRED)
find_path(FFTW_INCLUDE_DIR fftw3.h REQUIRED)
find_library(FFTW_LIBRARY fftw3f REQUIRED)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)

# Static, so that the Python module needs no library path and no ldconfig.
add_library(issac_kernels STATIC
    autocorrelation.cc
    beam_scores.cc
    beamform.cc
    clipping.cc
    covariance.cc
    dft_beams.cc
    diagnostics.cc
    emulate.cc
    filter_bank.cc
    fisher_scoring.cc
    gains.cc
    grid.cc
    interpolate.cc
    iq_imbalance.cc
    linalg.cc
    manifold.cc
    model_order.cc
    moments.cc
    path_fit.cc
    path_likelihood.cc
    path_model.cc
    path_scan.cc
    path_search.cc
    phase.cc
    reconstruction.cc
    residuals.cc
    spectrum.cc
    subspace.cc
    warm_start.cc
    wavefront.cc
    wavefront_search.cc
)
target_include_directories(issac_kernels PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_include_directories(issac_kernels SYSTEM PRIVATE ${FFTW_INCLUDE_DIR})
target_link_libraries(issac_kernels PUBLIC
    Eigen3::Eigen ${OPENBLAS_LIBRARY} ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY}
)
# The kernels test for non-finite values themselves, so complex products need not.
target_compile_options(issac_kernels PUBLIC
    -Wall -Wextra $<$<BOOL:${ISSAC_WERROR}>:-Werror>
    -fno-math-errno $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>
)
if(Eigen3_VERSION VERSION_GREATER_EQUAL 5)
    # It draws pages of notes on a change to the ABI in GCC 4.4.
    target_compile_options(issac_kernels PUBLIC -Wno-psabi)
endif()
