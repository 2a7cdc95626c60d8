#include <gnuradio/issac/linalg.h>
#include <gnuradio/issac/reconstruction.h>

#include <algorithm>
#include <unsupported/Eigen/FFT>
#include <utility>

namespace gr::issac {
namespace {

// The bin of a multiple of a DFT beam, or -1.
Index dft_bin(const Eigen::RowVectorXcf& beam) {
    const Index size = beam.size();
    const Index bin =
        (std::lround(std::arg(beam[1] * std::conj(beam[0])) * size / (2 * kPi)) + size) % size;
    for (Index m = 0; m < size; ++m) {
        const Complex expected =
            Complex(beam[0]) * std::polar(1.0, 2 * kPi * (bin * m % size) / size);
        if (!(std::abs(Complex(beam[m]) - expected) < 1e-5 * std::abs(beam[0]))) return -1;
    }
    return bin;
}

bool has_small_factors(Index size) {
    for (const Index factor : {2, 3, 5})
        while (size % factor == 0) size /= factor;
    return size == 1;
}

}  // namespace

BeamSum::BeamSum(const RowMajor<Sample>& beams) : beams_(beams) {
    constexpr Index kSmallestWorthAnFft = 64;
    if (elements() < kSmallestWorthAnFft || !has_small_factors(elements())) return;
    for (Index n = 0; n < beams.rows(); ++n) {
        bins_.push_back(dft_bin(beams.row(n)));
        if (bins_.back() < 0) {
            bins_.clear();
            return;
        }
    }
}

void BeamSum::operator()(const SamplesIn& coefficients, SamplesOut sums) const {
    if (!uses_fft()) {
        multiply(coefficients.data(), beams(), beams_.data(), sums.data(), elements(),
                 coefficients.rows(), beams(), elements());
        return;
    }
    thread_local Eigen::FFT<float> fft;
    fft.SetFlag(fft.Unscaled);
    const Eigen::VectorXcf scales = beams_.col(0);
    Eigen::VectorXcf bins(elements());
    for (Index row = 0; row < coefficients.rows(); ++row) {
        bins.setZero();
        for (Index n = 0; n < beams(); ++n) bins[bins_[n]] += coefficients(row, n) * scales[n];
        fft.inv(sums.row(row).data(), bins.data(), elements());
    }
}

CovarianceSolver::CovarianceSolver(const RowMajor<Sample>& beams, Index chains, double loading)
    : beams_(beams), sum_(beams.conjugate()), chains_(chains), loading_(loading) {
    const Matrix columns = beams.transpose().cast<Complex>();
    overlaps_ = adjoint_times(columns, columns);
    const double negligible = 1e-6 * overlaps_.diagonal().real().maxCoeff();
    for (Index i = 0; i < states(); ++i)
        for (Index j = 0; j < states(); ++j)
            if (overlaps_.block(i * chains, j * chains, chains, chains).norm() > negligible)
                coupled_.emplace_back(i, j);

    // Staggered DFT states overlap two others each. The factor takes 16 MiB at most.
    constexpr Index kFewNeighbours = 4, kMostUnknowns = 1024;
    if (static_cast<Index>(coupled_.size()) > kFewNeighbours * states() &&
        states() * chains * chains <= kMostUnknowns) {
        factor_.emplace(system());
        if (factor_->info() != Eigen::Success) factor_.reset();
    }
}

// The matrix of `apply` with every state present, on the stacked Xᵢ in column-major order.
Matrix CovarianceSolver::system() const {
    const Index k = chains_, beams = beams_.rows();
    Matrix system = Matrix::NullaryExpr(beams * k, beams * k, [&](Index row, Index column) {
        const Index a = row % beams, b = column % beams;
        return overlaps_(a, b) *
               std::conj(overlaps_(a / k * k + row / beams, b / k * k + column / beams));
    });
    system.diagonal().array() += loading_;
    return system;
}

Matrix CovarianceSolver::preconditioned(const Matrix& residual, const std::int64_t* counts) const {
    // With states missing, the factor is of another system, and would slow the iteration.
    if (!factor_ || std::count(counts, counts + states(), 0)) return residual;
    const Vector solved = factor_->solve(Vector(residual.reshaped()));
    return solved.reshaped(residual.rows(), residual.cols());
}

Matrix CovarianceSolver::apply(const Matrix& stacked, const std::int64_t* counts) const {
    const Index k = chains_;
    Matrix result = loading_ * stacked, half(k, k);
    for (const auto& [i, j] : coupled_) {
        if (!counts[i]) continue;
        const auto overlap = overlaps_.block(i * k, j * k, k, k);
        half.noalias() = overlap * stacked.middleRows(j * k, k);
        result.middleRows(i * k, k).noalias() += half * overlap.adjoint();
    }
    return result;
}

void CovarianceSolver::operator()(const Sample* covariances, const std::int64_t* counts,
                                  SamplesOut element_covariance) const {
    const Index k = chains_;
    Matrix residual = SamplesIn(covariances, states() * k, k).cast<Complex>();
    for (Index i = 0; i < states(); ++i)
        if (!counts[i]) residual.middleRows(i * k, k).setZero();

    const auto inner = [](const Matrix& a, const Matrix& b) {
        return a.cwiseProduct(b.conjugate()).sum().real();
    };
    constexpr int kMostSteps = 2000;
    const double enough = 1e-13 * residual.squaredNorm();  // the input has single precision
    Matrix solution = Matrix::Zero(residual.rows(), k), direction = solution;
    double error = 1;
    for (int step = 0; step < kMostSteps && residual.squaredNorm() > enough; ++step) {
        const Matrix descent = preconditioned(residual, counts);
        const double before = std::exchange(error, inner(residual, descent));
        direction = descent + (step ? error / before : 0) * direction;
        const Matrix image = apply(direction, counts);
        const double length = error / inner(direction, image);
        solution += length * direction;
        residual -= length * image;
    }

    RowMajor<Sample> left(elements(), beams_.rows());  // [V₀·X₀, V₁·X₁, …]
    for (Index i = 0; i < states(); ++i)
        left.middleCols(i * k, k).noalias() =
            beams_.middleRows(i * k, k).transpose() * solution.middleRows(i * k, k).cast<Sample>();
    sum_(SamplesIn(left.data(), left.rows(), left.cols()), element_covariance);
}

}  // namespace gr::issac
