#include <gnuradio/issac/linalg.h>

#include <Eigen/Eigenvalues>
#include <Eigen/QR>
#include <algorithm>
#include <vector>

#include "simd.h"

// Declared here because distributions disagree on where OpenBLAS's headers go.
extern "C" {
using gr::issac::Complex;
using gr::issac::Sample;
void zgemm_(const char*, const char*, const int*, const int*, const int*, const Complex*,
            const Complex*, const int*, const Complex*, const int*, const Complex*, Complex*,
            const int*);
void cgemm_(const char*, const char*, const int*, const int*, const int*, const Sample*,
            const Sample*, const int*, const Sample*, const int*, const Sample*, Sample*,
            const int*);
void ssyrk_(const char*, const char*, const int*, const int*, const float*, const float*,
            const int*, const float*, float*, const int*);
void zheevr_(const char*, const char*, const char*, const int*, Complex*, const int*, const double*,
             const double*, const int*, const int*, const double*, int*, double*, Complex*,
             const int*, int*, Complex*, const int*, double*, const int*, int*, const int*, int*,
             size_t, size_t, size_t);
int openblas_get_num_threads();
void openblas_set_num_threads(int);
}

namespace gr::issac {

Matrix adjoint_times(const Matrix& a, const Matrix& b) {
    const int m = a.cols(), n = b.cols(), k = a.rows();
    const Complex one = 1, zero = 0;
    Matrix out(m, n);
    if (out.size())
        zgemm_("C", "N", &m, &n, &k, &one, a.data(), &k, b.data(), &k, &zero, out.data(), &m);
    return out;
}

namespace {

// A patch of the product, from `row` and `column` on, whose sums stay in registers.
template <class Lanes, int kHeight, int kWidth>
[[gnu::always_inline]] inline void patch(const Split& matrix, const Matrix& factors, Index row,
                                         Index column, Split& out) {
    constexpr Index kLanes = sizeof(Lanes) / sizeof(double);
    Lanes real[kWidth][kHeight] = {}, imag[kWidth][kHeight] = {}, x, y;
    const Index stride = matrix.real.rows(), inner = factors.rows();
    const double *xs = &matrix.real(row, 0), *ys = &matrix.imag(row, 0);
    const Complex* factor = &factors(0, column);
    for (Index k = 0; k < inner; ++k, xs += stride, ys += stride) {
        for (int h = 0; h < kHeight; ++h) {
            std::memcpy(&x, xs + h * kLanes, sizeof x);
            std::memcpy(&y, ys + h * kLanes, sizeof y);
            for (int w = 0; w < kWidth; ++w) {
                const double a = factor[w * inner + k].real(), b = factor[w * inner + k].imag();
                real[w][h] = real[w][h] + a * x + b * y;
                imag[w][h] = imag[w][h] + a * y - b * x;
            }
        }
    }
    double *reals = &out.real(row, column), *imags = &out.imag(row, column);
    for (int w = 0; w < kWidth; ++w) {
        for (int h = 0; h < kHeight; ++h) {
            x = real[w][h], y = imag[w][h];
            std::memcpy(reals + w * stride + h * kLanes, &x, sizeof x);
            std::memcpy(imags + w * stride + h * kLanes, &y, sizeof y);
        }
    }
}

template <class Lanes, int kHeight>
[[gnu::always_inline]] inline void strip(const Split& matrix, const Matrix& factors, Index row,
                                         Split& out) {
    Index column = 0;
    for (; column + 2 <= factors.cols(); column += 2)
        patch<Lanes, kHeight, 2>(matrix, factors, row, column, out);
    if (column < factors.cols()) patch<Lanes, kHeight, 1>(matrix, factors, row, column, out);
}

}  // namespace

ISSAC_VECTORISED void times_conjugate(const Split& matrix, const Matrix& factors, Split& out) {
    const Index rows = matrix.real.rows();
    out.real.resize(rows, factors.cols());
    out.imag.resize(rows, factors.cols());
    Index row = 0;
    for (; row + 8 <= rows; row += 8) strip<Doubles, 2>(matrix, factors, row, out);
    for (; row < rows; ++row) strip<double, 1>(matrix, factors, row, out);
}

void multiply(const Sample* a, Index a_stride, const Sample* b, Sample* out, Index out_stride,
              Index rows, Index inner, Index columns) {
    // Row-major a·b is column-major bᵀ·aᵀ.
    const int m = columns, n = rows, k = inner, lda = a_stride, ldc = out_stride;
    const Sample one = 1, zero = 0;
    if (rows) cgemm_("N", "N", &m, &n, &k, &one, b, &m, a, &lda, &zero, out, &ldc);
}

void rank_update(const float* snapshots, Index stride, Index rows, Eigen::MatrixXf& sum) {
    const int n = sum.rows(), k = rows, lda = stride;
    const float one = 1, zero = 0;
    ssyrk_("L", "N", &n, &k, &one, snapshots, &lda, &zero, sum.data(), &n);
}

namespace {

// Subspace iteration, in O(M²·count) a step. It ends within a few steps if the wanted eigenvalues
// stand well clear of the rest, and otherwise gives up and returns nothing.
Matrix iterate_subspace(const Matrix& hermitian, Index count) {
    const Index size = hermitian.rows();
    const double trace = hermitian.trace().real(), energy = hermitian.squaredNorm();
    Matrix basis = Matrix::NullaryExpr(size, count, [&](Index i, Index j) {
        return std::polar(1.0,
                          kPi * (i * i * (2 * j + 1) % (2 * size)) / size + 0.7 * i * j);  // chirps
    });
    for (int step = 0; step < 10; ++step) {
        basis = basis.householderQr().householderQ() * Matrix::Identity(size, count);
        const Matrix image = adjoint_times(hermitian, basis), small = basis.adjoint() * image;
        const Eigen::SelfAdjointEigenSolver<Matrix> ritz(small);
        const double floor = (trace - small.trace().real()) / (size - count);
        // No eigenvalue outside the subspace lies further from their mean than `spread`.
        const double spread =
            std::sqrt(std::max(0.0, energy - small.squaredNorm() - (size - count) * floor * floor));
        const double gap = ritz.eigenvalues()[0] - floor - spread;
        if (gap > 0 && (image - basis * small).norm() < 1e-7 * gap)
            return basis * ritz.eigenvectors().rowwise().reverse();
        if (step >= 3 && gap <= 0) break;
        basis = step ? Matrix(image - floor * basis) : Matrix(image - (trace / size) * basis);
    }
    return {};
}

}  // namespace

Matrix top_eigenvectors(const Matrix& hermitian, Index count) {
    if (hermitian.rows() >= 8 * count + 8)
        if (Matrix vectors = iterate_subspace(hermitian, count); vectors.size()) return vectors;
    constexpr Index kSmallerThanLapacksOverhead = 8;
    if (hermitian.rows() > kSmallerThanLapacksOverhead) {
        const int n = hermitian.rows(), first = n - count + 1;
        const int complex_room = 40 * n, real_room = 24 * n, integer_room = 10 * n;
        const double unused = 0;
        int found = 0, failure = 0;
        Matrix vectors(n, count), copy = hermitian;
        std::vector<Complex> complex_work(complex_room);
        std::vector<double> values(n), real_work(real_room);
        std::vector<int> support(2 * n), integer_work(integer_room);
        zheevr_("V", "I", "L", &n, copy.data(), &n, &unused, &unused, &first, &n, &unused, &found,
                values.data(), vectors.data(), &n, support.data(), complex_work.data(),
                &complex_room, real_work.data(), &real_room, integer_work.data(), &integer_room,
                &failure, 1, 1, 1);
        if (!failure && found == count) return vectors.rowwise().reverse();
    }
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(hermitian);
    return solver.eigenvectors().rightCols(count).rowwise().reverse();
}

int set_blas_threads(int threads) {
    const int before = openblas_get_num_threads();
    openblas_set_num_threads(threads);
    return before;
}

}  // namespace gr::issac
