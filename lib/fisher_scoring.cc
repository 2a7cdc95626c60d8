// The damped steps with which PathLikelihood refines a model.
#include <gnuradio/issac/path_likelihood.h>

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "path_parameters.h"

namespace gr::issac {
namespace {

// Levenberg-Marquardt: the first damping, and the share of the predicted fall that lowers it.
constexpr double kFirstDamping = 1e-5;
constexpr double kGoodStep = 0.3;
constexpr int kMostAttempts = 8;
constexpr double kLongestStep = 0.5;  // beamwidths, within which the cost is nearly quadratic

// For each coordinate and each wavefront's parameter, a step that turns the furthest element's
// phase by about π.
Reals step_units(const Manifold& manifold, const PathModel& model) {
    Reals units = manifold.beamwidth.replicate(model.paths(), 1);
    for (const auto& [path, parameter] : free_wavefronts(model)) {
        units.conservativeResize(units.size() + 1);
        units.tail<1>()[0] = std::pow(manifold.radius(), parameter == kCurvature ? -2 : -1);
    }
    return units;
}

}  // namespace

void PathLikelihood::Score::freeze(Index parameter) {
    gradient[parameter] = 0;
    fisher.row(parameter).setZero();
    fisher.col(parameter).setZero();
    fisher(parameter, parameter) = 1;
}

PathModel PathLikelihood::stepped(const PathModel& model, const Reals& step) const {
    const Manifold& manifold = sensor_.manifold;
    PathModel next{model.coordinates, model.gains, 0, {}};
    next.wavefronts = model.wavefronts;
    Index at = 0;
    for (auto point : next.coordinates.colwise()) {
        point = manifold.moved(point, step.segment(at, point.size()));
        // A periodic coordinate is wrapped only at the end, since that can turn the path's phase.
        if (!manifold.is_periodic()) point = manifold.confine(point);
        at += point.size();
    }
    for (const auto& [path, parameter] : free_wavefronts(model)) {
        double& value = next.wavefronts(parameter, path);
        value = std::clamp(value + step[at++], kLeastWavefront, sensor_.limits()[parameter]);
    }
    for (const auto& [path, source] : free_gains(model)) {
        next.gains(path, source) += Complex(step[at], step[at + 1]);
        at += 2;
    }
    next.noise = std::max(noise_floor_, model.noise * std::max(0.05, 1 + step[at]));
    locate(next);
    return next;
}

void PathLikelihood::refine(PathModel& model, double tolerance, int steps, bool move_angles) const {
    const Reals units = step_units(sensor_.manifold, model);
    const Index angles = model.coordinates.size(), geometry = units.size();
    double damping = kFirstDamping;
    while (steps-- > 0) {
        Score scored = score(model);
        auto& [gradient, fisher] = scored;
        fisher.diagonal().segment(geometry, gradient.size() - geometry - 1).array() +=
            2 * kGainPrior;
        for (Index p = 0; p < angles && !move_angles; ++p) scored.freeze(p);
        Index p = angles;
        for (const auto& [path, parameter] : free_wavefronts(model)) {
            const double limit = gradient[p] > 0 ? kLeastWavefront : sensor_.limits()[parameter];
            if (model.wavefronts(parameter, path) == limit) scored.freeze(p);
            ++p;
        }
        for (int attempt = 0;; ++attempt) {
            Eigen::MatrixXd damped = fisher;
            damped.diagonal() *= 1 + damping;
            Reals step = -damped.ldlt().solve(gradient);
            const double predicted_fall = -gradient.dot(step) / 2;
            if (!(predicted_fall > tolerance) || attempt == kMostAttempts) return;
            const double stride = step.head(geometry).cwiseAbs().cwiseQuotient(units).maxCoeff();
            step /= std::max(1.0, stride / kLongestStep);
            PathModel next = stepped(model, step);
            evaluate(next);
            const double fall = model.cost - next.cost;
            damping = fall > kGoodStep * predicted_fall
                          ? std::max(damping / 10, 1e-10)
                          : std::max(damping * (fall > 0 ? 3 : 10), 1e-6);
            if (fall > 0) {
                model = std::move(next);
                break;
            }
            if (attempt) damping = std::max(damping, 1e-4 * std::pow(10, attempt));
        }
    }
}

}  // namespace gr::issac
