#include <gnuradio/issac/linalg.h>

#include <Eigen/Eigenvalues>
#include <stdexcept>
#include <vector>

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
void cherk_(const char*, const char*, const int*, const int*, const float*, const Sample*,
            const int*, const float*, Sample*, const int*);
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

void multiply(const Sample* a, Index a_stride, const Sample* b, Sample* out, Index out_stride,
              Index rows, Index inner, Index columns) {
    // Row-major a·b is column-major bᵀ·aᵀ.
    const int m = columns, n = rows, k = inner, lda = a_stride, ldc = out_stride;
    const Sample one = 1, zero = 0;
    if (rows) cgemm_("N", "N", &m, &n, &k, &one, b, &m, a, &lda, &zero, out, &ldc);
}

void rank_update(const Sample* snapshots, Index stride, Index rows, Eigen::MatrixXcf& sum) {
    const int n = sum.rows(), k = rows, lda = stride;
    const float one = 1, zero = 0;
    cherk_("L", "N", &n, &k, &one, snapshots, &lda, &zero, sum.data(), &n);
}

Matrix top_eigenvectors(Matrix hermitian, Index count) {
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
