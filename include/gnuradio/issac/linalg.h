// Dense linear algebra that portable Eigen code is too slow for: most of it goes to OpenBLAS.
#pragma once

#include <gnuradio/issac/types.h>

namespace gr::issac {

// A complex matrix with its parts apart, as vector units like them.
struct Split {
    Eigen::ArrayXXd real, imag;
};

// out = matrix·conj(factors). For so few factors that BLAS would spend longer packing its operands.
void times_conjugate(const Split& matrix, const Matrix& factors, Split& out);

// aᴴ·b.
Matrix adjoint_times(const Matrix& a, const Matrix& b);

// out = a·b for row-major (rows × inner) and (inner × columns) matrices. The strides step from
// one row of `a`, and of `out`, to the next.
void multiply(const Sample* a, Index a_stride, const Sample* b, Sample* out, Index out_stride,
              Index rows, Index inner, Index columns);

// The lower triangle of Σ x·xᵀ over `rows` real snapshots that lie `stride` apart.
void rank_update(const float* snapshots, Index stride, Index rows, Eigen::MatrixXf& sum);

// Eigenvectors of a Hermitian matrix's `count` largest eigenvalues, largest first.
Matrix top_eigenvectors(const Matrix& hermitian, Index count);

// Sets the threads of OpenBLAS for the whole process, and returns how many it had.
int set_blas_threads(int threads);

}  // namespace gr::issac
