#include <gnuradio/issac/path_scan.h>

#include <algorithm>
#include <cmath>

#include "state_fit.h"

namespace gr::issac {
namespace {

using Eigen::ArrayXd;
using Eigen::ArrayXXd;

Index grid_points(const Manifold& manifold) {
    if (manifold.dimensions() == 2) return 3;
    constexpr double kPointsPerBeamwidth = 4;
    return std::clamp<Index>(kPointsPerBeamwidth * 2 * manifold.reach / manifold.beamwidth[0], 32,
                             16384);
}

}  // namespace

PathScanner::PathScanner(const Sensor& sensor)
    : spectrum_(sensor.manifold, grid_points(sensor.manifold)) {
    const Grid& grid = spectrum_.grid();
    const Matrix beams = sensor.observe(sensor.manifold.steering(grid.points()));
    const Index points = beams.cols(), chains = sensor.chains;
    beams_ = {beams.real().transpose(), beams.imag().transpose()};
    norms_.resize(points, sensor.states());
    ArrayXXd overlaps = ArrayXXd::Zero(points, sensor.manifold.dimensions());
    for (Index i = 0; i < sensor.states(); ++i) {
        const auto state = beams.middleRows(i * chains, chains);
        norms_.col(i) = state.colwise().squaredNorm();
        for (Index d = 0; d < overlaps.cols(); ++d)
            for (Index g = 0; g < points; ++g)
                overlaps(g, d) += std::norm(state.col(g).dot(state.col(grid.next(g, d))));
    }

    // The noise power is estimated too, which takes the part along the identity out of each score.
    const ArrayXd along = norms_.rowwise().sum() / std::sqrt(sensor.ranks.sum());
    const ArrayXd length = (norms_.square().rowwise().sum() - along.square()).max(1e-300).sqrt();
    const ArrayXXd arcs = ArrayXXd::NullaryExpr(points, overlaps.cols(), [&](Index g, Index d) {
        const Index next = grid.next(g, d);
        const double cosine =
            (overlaps(g, d) - along[g] * along[next]) / (length[g] * length[next]);
        return next == g ? 0 : std::acos(std::clamp(cosine, -1.0, 1.0));
    });
    if (arcs.cols() == 1) {
        length_ = arcs.sum();
        return;
    }
    area_ = arcs.rowwise().prod().sum();
    // Half the rim: that of a square, or of a strip as long as a band of one row is.
    double rim = 0;
    for (Index g = 0; g < points; ++g)
        for (Index d = 0; d < 2; ++d) rim += grid.next(g, d) == g ? arcs(g, 1 - d) : 0;
    length_ = std::max(rim, 2 * std::sqrt(area_));
}

double PathScanner::looks(double level) const {
    return (length_ + area_ * std::sqrt(level / kPi)) / (2 * kPi);
}

ArrayXXd PathScanner::beam_powers(const PathLikelihood& likelihood) const {
    const Sensor& sensor = likelihood.sensor();
    if (sensor.is_digital()) return spectrum_.on_grid(likelihood.covariance(0));
    ArrayXXd powers = ArrayXXd::Zero(norms_.rows(), sensor.states());
    Split products;
    const auto& [real, imag] = products;
    for (Index i = 0; i < sensor.states(); ++i) {
        times_conjugate(beams_, i * sensor.chains, likelihood.covariance(i), products);
        for (Index k = 0, beam = i * sensor.chains; k < sensor.chains; ++k, ++beam)
            powers.col(i) +=
                real.col(k) * beams_.real.col(beam) + imag.col(k) * beams_.imag.col(beam);
    }
    return powers;
}

std::vector<Candidate> PathScanner::candidates(const PathLikelihood& likelihood,
                                               const PathModel& model, const ArrayXXd& beam_powers,
                                               Index count) const {
    const Index points = norms_.rows(), sources = model.sources();
    const double noise = model.noise;
    // The gradient and the information for a new source's power, and for a gain in each present
    // one.
    ArrayXd excess = ArrayXd::Zero(points), information = excess, expected, observed;
    ArrayXXd pull_real = ArrayXXd::Zero(points, sources), pull_imag = pull_real,
             stiffness = pull_real;
    Split products;
    const auto& [real, imag] = products;
    const Matrix signals = model.signals();
    StateFit<> fit;
    Matrix vectors(likelihood.sensor().chains, 4 * sources);

    for (Index i = 0; i < norms_.cols(); ++i) {
        const double n = likelihood.counts()[i];
        if (n == 0) continue;
        expected = norms_.col(i);       // becomes σ²·bᴴ·C⁻¹·b
        observed = beam_powers.col(i);  // becomes σ⁴·bᴴ·C⁻¹·R·C⁻¹·b
        if (sources) {
            fit.compare(likelihood, signals, noise, i);
            vectors << fit.signal, fit.filter,
                fit.signal * (fit.filter.adjoint() * fit.filtered) - 2 * fit.filtered, fit.pull;
            times_conjugate(beams_, i * vectors.rows(), vectors, products);
            for (Index j = 0; j < sources; ++j) {
                expected -=
                    real.col(j) * real.col(sources + j) + imag.col(j) * imag.col(sources + j);
                observed += real.col(j) * real.col(2 * sources + j) +
                            imag.col(j) * imag.col(2 * sources + j);
            }
            pull_real += n * real.rightCols(sources);
            pull_imag += n * imag.rightCols(sources);
            for (Index j = 0; j < sources; ++j)
                stiffness.col(j) += (n * fit.strength(j, j).real() / noise) * expected;
        }
        excess += (n / (noise * noise)) * (observed - noise * expected);
        information += (n / (noise * noise)) * expected.square();
    }

    const Grid& grid = spectrum_.grid();
    std::vector<Candidate> found;
    const auto add = [&](const Reals& promise, Index g, Complex gain, Index source) {
        const Manifold& manifold = spectrum_.manifold();
        const Point top = manifold.moved(grid.points().col(g), grid.vertex(promise, g));
        found.push_back({manifold.confine(top), gain, source, promise[g]});
    };
    // The floors keep directions that no beam covers from winning by rounding error.
    information += 1e-9 * information.maxCoeff() + 1e-300;
    const Reals promise = excess * excess.abs() / (2 * information);
    for (const Index g : grid.highest_peaks(promise, count))
        add(promise, g, std::sqrt(std::max(excess[g] / information[g], 1e-6 * noise)), kNewSource);
    for (Index j = 0; j < sources; ++j) {
        stiffness.col(j) += 1e-4 * stiffness.col(j).maxCoeff() + 1e-300;
        const Reals joined =
            (pull_real.col(j).square() + pull_imag.col(j).square()) / stiffness.col(j);
        const Index g = grid.highest_peaks(joined, 1).front();
        add(joined, g, Complex(-pull_real(g, j), pull_imag(g, j)) / stiffness(g, j), j);
    }
    return found;
}

}  // namespace gr::issac
