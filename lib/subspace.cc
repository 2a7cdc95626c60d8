#include <gnuradio/issac/linalg.h>
#include <gnuradio/issac/subspace.h>

#include <Eigen/Cholesky>

namespace gr::issac {

Matrix smooth(const Matrix& covariance, Index subarray) {
    const Index shifts = covariance.rows() - subarray + 1;
    Matrix forward(subarray, subarray);
    for (Index lag = 0; lag < subarray; ++lag) {
        // Each entry is a window's sum along a diagonal, and the window slides.
        const auto diagonal = covariance.diagonal(-lag);
        Complex window = diagonal.head(shifts).sum();
        for (Index j = 0; j + lag < subarray; ++j) {
            if (j) window += diagonal[j + shifts - 1] - diagonal[j - 1];
            forward(j, j + lag) = std::conj(window);
            forward(j + lag, j) = window;
        }
    }
    return (forward + forward.reverse().conjugate()) / (2.0 * shifts);
}

void PathQuality::add_misfit() {
    if (!(goodness.dispersion > 1) || !snr.allFinite()) return;
    curvature_variances *= goodness.dispersion;
    Index strongest;
    snr.maxCoeff(&strongest);
    const Index each = covariance.rows() / snr.size();
    const Eigen::MatrixXd added = (goodness.dispersion - 1) *
                                  covariance.block(strongest * each, strongest * each, each, each);
    for (Index at = 0; at < covariance.rows(); at += each)
        covariance.block(at, at, each, each) += added;
}

PathQuality assess(const Manifold& manifold, const Matrix& covariance, const Points& coordinates,
                   double snapshots) {
    const Index elements = manifold.elements(), paths = coordinates.cols();
    const Matrix identity = Matrix::Identity(paths, paths);
    const Matrix steering = manifold.steering(coordinates);
    const Matrix slopes = manifold.slopes(coordinates, steering);

    // The loading lets paths at one angle share their power, and keeps it finite.
    const Matrix gram = steering.adjoint() * steering;
    const Matrix inverse = (gram + 1e-7 * gram(0, 0) * identity).llt().solve(identity);
    const Matrix unmix = inverse * steering.adjoint();
    const Matrix mixed =
        elements > 8 ? adjoint_times(unmix.adjoint(), covariance) : Matrix(unmix * covariance);
    const double total = covariance.trace().real();
    const double outside = total - mixed.cwiseProduct(steering.transpose()).sum().real();
    const double rank = (inverse * gram).trace().real();
    const double noise =
        std::max(outside / std::max(1.0, elements - rank), 1e-6 * total / elements);

    const Matrix raw = mixed * unmix.adjoint();
    const Matrix power = raw - noise * inverse * gram * inverse;
    PathQuality quality;
    quality.snr =
        power.diagonal().real().cwiseMax(1e-3 * raw.diagonal().real()).cwiseMax(1e-9 * noise) /
        noise;

    // P·Aᴴ·R⁻¹·A·P, where the model's Aᴴ·R⁻¹·A is the inverse of `raw`.
    const Matrix loaded = raw + 1e-6 * noise * inverse;
    const Matrix signal = power * loaded.ldlt().solve(power);
    const Matrix across = slopes - steering * (unmix * slopes);
    const Matrix overlaps = across.adjoint() * across;
    const Index size = coordinates.size(), each = coordinates.rows();
    Eigen::MatrixXd fisher = Eigen::MatrixXd::NullaryExpr(size, size, [&](Index a, Index b) {
        return (overlaps(a, b) * signal(b / each, a / each)).real();
    });
    fisher *= 2 * snapshots / noise;
    fisher.diagonal().array() += 1 / (manifold.reach * manifold.reach);
    quality.covariance = fisher.ldlt().solve(Eigen::MatrixXd::Identity(size, size));

    // The model is R within the paths' span, and white noise outside it.
    double inside = 0, energy = 0;
    const Matrix projected = raw.lazyProduct(gram);
    for (Index l = 0; l < paths; ++l) {
        inside += projected(l, l).real();
        energy += projected.row(l).transpose().cwiseProduct(projected.col(l)).sum().real();
    }
    const double rest = (elements - rank) * noise * noise, white = total * total / elements;
    CovarianceMatch match;
    match.measured = snapshots * (covariance.squaredNorm() - white);
    match.shared = match.modelled = snapshots * std::max(energy + rest - white, 1e-300);
    match.scatter = total * total - inside * inside;
    match.spread = std::sqrt(2 * rest * (2 * energy + rest) * (1 + 3 / snapshots));
    quality.goodness = {match.fit(), match.status()};
    if (match.is_rejected() && match.scatter > 1e-5 * total * total)
        quality.goodness.dispersion = match.residual() / match.scatter;
    quality.add_misfit();
    return quality;
}

}  // namespace gr::issac
