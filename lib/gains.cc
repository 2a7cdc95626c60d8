#include <gnuradio/issac/covariance.h>
#include <gnuradio/issac/gains.h>
#include <gnuradio/issac/linalg.h>

#include <limits>

namespace gr::issac {
namespace {

// The principal eigenvector by power iteration from a good guess, which the signal's lead over the
// noise makes quick. A block too weak for that gets the full decomposition.
Vector principal(const Matrix& scatter, const Vector& guess) {
    Vector direction = guess.normalized(), next(guess.size());
    for (int step = 0; step < 12; ++step) {
        next.noalias() = scatter.lazyProduct(direction);
        next.normalize();
        const double change = (next - direction).squaredNorm();
        direction.swap(next);
        if (change < 1e-12 && direction.squaredNorm() > 0) return direction;
    }
    return top_eigenvectors(scatter, 1);
}

}  // namespace

BlockGains estimate_gains(const SamplesIn& block, const Vector& pilots, const Matrix& whitener,
                          bool semi_blind) {
    const Index chains = block.cols(), dimensions = whitener.rows();
    const Index data = block.rows() - pilots.size();
    BlockGains result;

    Vector correlation = Vector::Zero(dimensions), snapshot(chains), white(dimensions);
    double pilot_energy = 0, received_energy = 0;
    for (Index n = 0; n < pilots.size(); ++n) {
        if (!block.row(n).allFinite()) {
            ++result.invalid;
            continue;
        }
        snapshot = block.row(n).transpose().cast<Complex>();
        white.noalias() = whitener.lazyProduct(snapshot);
        correlation += white * std::conj(pilots[n]);
        pilot_energy += std::norm(pilots[n]);
        received_energy += white.squaredNorm();
    }
    const Index good_pilots = pilots.size() - result.invalid;

    RowMajor<Complex> scatter;
    if (semi_blind) {
        scatter.setZero(chains, chains);
        result.invalid += data - accumulate(block.row(pilots.size()).data(), data, chains, chains,
                                            scatter.data());
    } else if (!block.bottomRows(data).allFinite()) {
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
    Matrix total = whitener * scatter * whitener.adjoint();
    total.noalias() += correlation * result.gains.adjoint();
    const Vector direction = principal(total, correlation);
    result.gains = direction * direction.dot(result.gains);
    result.residual += std::max(0.0, (total.trace() - direction.dot(total * direction)).real());
    result.freedom += (block.rows() - result.invalid - good_pilots) * (dimensions - 1);
    return result;
}

}  // namespace gr::issac
