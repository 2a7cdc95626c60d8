#include <gnuradio/issac/covariance.h>
#include <gnuradio/issac/gains.h>
#include <gnuradio/issac/linalg.h>

#include <limits>

namespace gr::issac {
namespace {

// The principal eigenvector by power iteration from a good guess, which the signal's lead over the
// noise makes quick. A block too weak for that gets the full decomposition.
template <class Square, class Column>
Column principal(const Square& scatter, const Column& guess) {
    Column direction = guess * (1 / guess.norm()), next(guess.size());
    for (int step = 0; step < 12; ++step) {
        next.noalias() = scatter.lazyProduct(direction);
        next = next * (1 / next.norm());
        const double change = (next - direction).squaredNorm();
        direction.swap(next);
        if (change < 1e-12) return direction;
    }
    return top_eigenvectors(scatter, 1);
}

// W·S·Wᴴ. For four chains, plain loops take a fraction of the time of Eigen's product.
template <int kSize, class Scatter>
Eigen::Matrix<Complex, kSize, kSize> whitened(const Eigen::Matrix<Complex, kSize, kSize>& w,
                                              const Scatter& s) {
    if constexpr (kSize == Eigen::Dynamic) {
        return w * s * w.adjoint();
    } else {
        Eigen::Matrix<Complex, kSize, kSize> result;
        for (int i = 0; i < kSize; ++i) {
            Complex row[kSize] = {};
            for (int k = 0; k < kSize; ++k)
                for (int j = 0; j < kSize; ++j) row[j] += w(i, k) * s(k, j);
            for (int j = 0; j <= i; ++j) {
                Complex sum = 0;
                for (int k = 0; k < kSize; ++k) sum += row[k] * std::conj(w(j, k));
                result(j, i) = std::conj(result(i, j) = sum);
            }
        }
        return result;
    }
}

// `kSize` is the number of chains and of dimensions, or Eigen::Dynamic.
template <int kSize>
BlockGains estimate(const SamplesIn& block, const Vector& pilots,
                    const Eigen::Matrix<Complex, kSize, kSize>& whitener, bool semi_blind) {
    using Column = Eigen::Matrix<Complex, kSize, 1>;
    const Index chains = block.cols(), dimensions = whitener.rows();
    const Index data = block.rows() - pilots.size();
    BlockGains result;

    Column correlation = Column::Zero(dimensions), snapshot(chains), white(dimensions);
    double pilot_energy = 0, received_energy = 0;
    for (Index n = 0; n < pilots.size(); ++n) {
        if (!block.row(n).allFinite()) {
            ++result.invalid;
            continue;
        }
        snapshot = block.row(n).transpose().template cast<Complex>();
        white.noalias() = whitener.lazyProduct(snapshot);
        correlation += white * std::conj(pilots[n]);
        pilot_energy += std::norm(pilots[n]);
        received_energy += white.squaredNorm();
    }
    const Index good_pilots = pilots.size() - result.invalid;

    Eigen::Matrix<Complex, kSize, kSize, Eigen::RowMajor> scatter;
    const Eigen::Map<const Eigen::VectorXcf> samples(block.row(pilots.size()).data(),
                                                     data * chains);
    if (semi_blind) {
        scatter.setZero(chains, chains);
        result.invalid += data - accumulate(samples.data(), data, chains, chains, scatter.data());
    } else if (!std::isfinite(std::abs(samples.sum()))) {  // far quicker than testing each
        result.invalid += data - block.bottomRows(data).array().isFinite().rowwise().all().count();
    }

    if (!(correlation.squaredNorm() > 0)) {
        result.gains.setConstant(dimensions, std::numeric_limits<double>::quiet_NaN());
        return result;
    }
    result.gains = correlation / pilot_energy;
    const double explained = correlation.squaredNorm() / pilot_energy;
    result.pilot_match = explained / received_energy;
    result.residual = std::max(0.0, received_energy - explained);
    result.freedom = (good_pilots - 1) * dimensions;
    if (!semi_blind || dimensions == 1) return result;

    // With the data symbols as unknowns, this direction is the maximum-likelihood one.
    Eigen::Matrix<Complex, kSize, kSize> total = whitened(whitener, scatter);
    total.noalias() += correlation * result.gains.adjoint();
    const Column direction = principal(total, correlation);
    result.gains = direction * direction.dot(result.gains);
    result.residual += std::max(0.0, (total.trace() - direction.dot(total * direction)).real());
    result.freedom += (block.rows() - result.invalid - good_pilots) * (dimensions - 1);
    return result;
}

}  // namespace

BlockGains estimate_gains(const SamplesIn& block, const Vector& pilots, const Matrix& whitener,
                          bool semi_blind) {
    // At the usual size, allocations would take as long as the pass over the samples.
    if (whitener.rows() == 4 && whitener.cols() == 4)
        return estimate<4>(block, pilots, whitener, semi_blind);
    return estimate<Eigen::Dynamic>(block, pilots, whitener, semi_blind);
}

}  // namespace gr::issac
