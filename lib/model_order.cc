#include "model_order.h"

#include <algorithm>
#include <cmath>

namespace gr::issac {
namespace {

// Errors of 15° and 1.6 dB on four elements seldom make a false path of this relative power.
constexpr double kStrongShare = 0.15;
// Of a source's power: what a pattern may be out by between the angles that were measured.
constexpr double kPatternError = 0.01;
// Phase errors of a sweep's chains split one path into several within this many beamwidths.
constexpr double kCloseBeamwidths = 2.5;
constexpr double kCoincidentBeamwidths = 0.5;

// Whether the path that `after` has beyond `before` is a beamwidth from the others, and too strong
// for tolerable errors of the array to mimic. Errors spread over as many beams as there are
// elements.
bool is_resolved_and_strong(const PathModel& before, const PathModel& after,
                            const Manifold& manifold, double unexplained) {
    const Reals powers = after.gains.rowwise().squaredNorm();
    const double share =
        std::min(kStrongShare, std::max(4 * kStrongShare, 15 * unexplained) / manifold.elements());
    Index resolved = 0;
    for (Index a = 0; a < after.paths(); ++a) {
        bool is_resolved = powers[a] > share * powers.maxCoeff();
        for (Index b = 0; b < after.paths() && is_resolved; ++b)
            is_resolved =
                powers[b] <= powers[a] ||
                manifold.separation(after.coordinates.col(a), after.coordinates.col(b)) > 1;
        resolved += is_resolved;
    }
    return resolved > before.paths();
}

}  // namespace

double glrt_threshold(const PathScanner& scanner, double false_alarm, Index sources) {
    double level = 5;
    for (int round = 0; round < 4; ++round) {
        const double independent_tests = scanner.independent_tests(level);
        const double chances =
            independent_tests + 0.2 + sources * (1 + 2.5 * independent_tests * std::sqrt(level));
        level = std::max(0.1, std::log(chances / false_alarm));
    }
    return level;
}

double corrected_fall(const PathLikelihood& likelihood, const PathModel& before,
                      const PathModel& after) {
    const double observations = 2 * likelihood.sensor().ranks.dot(likelihood.counts());
    const double raw = before.cost - after.cost;
    if (before.paths()) return raw * (1 - (after.parameters() + 1) / observations);

    // Power readings, or one sample a state of a steady carrier, scatter far less than Gaussian
    // symbols would. What the fit leaves shows that, and then the same fall means more.
    const auto [statistic, freedom] = likelihood.misfit(after);
    const double at_least = freedom - 2 * std::sqrt(2 * std::max(freedom, 0.0));
    const double scatter = at_least > 4 ? std::clamp(statistic / at_least, 0.1, 1.0) : 1;
    return raw * (1 - 1 / (observations - 2)) / scatter;
}

bool passes_f_test(const PathLikelihood& likelihood, const std::vector<PathModel>& models,
                   const Residuals& last, double level) {
    const PathModel& model = models.back();
    const double freedom = last.weighted.freedom,
                 statistic = std::max(last.weighted.statistic, freedom);
    for (auto before = models.rbegin() + 1; before->paths(); ++before) {
        if (is_resolved_and_strong(*before, model, likelihood.sensor().manifold, last.unexplained))
            break;
        if (freedom < 1) return false;
        // That error is smooth in angle, so a cluster of paths would explain it all.
        if (likelihood.sensor().manifold.shape == Shape::kMeasured &&
            rank_of(*before) >= rank_of(model) &&
            residuals_of(likelihood, *before).unexplained < kPatternError)
            return false;
        const double nats = (last.fits ? 0.8 : 1) * level * (model.paths() - before->paths());
        const double needed = std::expm1(2 * nats / freedom);
        if (2 * corrected_fall(likelihood, *before, model) > needed * statistic) continue;
        // A large residual inflates the fitted noise power, which hides it from the cost.
        if (!(residuals_of(likelihood, *before).unexplained > (1 + needed) * last.unexplained))
            return false;
    }
    return true;
}

bool is_significant(const PathLikelihood& likelihood, const PathModel& before,
                    const PathModel& after, double level) {
    const Residuals left = residuals_of(likelihood, after);
    // The elements' errors may be in phase alone, and then have half the degrees of freedom.
    const double freedom = left.weighted.freedom / (left.fits ? 1 : 2);
    if (freedom < 1) return false;
    const double needed = std::expm1(2 * level / freedom);
    const double statistic = std::max(left.weighted.statistic, left.weighted.freedom);
    if (2 * corrected_fall(likelihood, before, after) > needed * statistic) return true;
    return !left.fits &&
           residuals_of(likelihood, before).unexplained > (1 + needed) * left.unexplained;
}

Index count_clusters(const PathModel& model, const Manifold& manifold) {
    Eigen::ArrayXi groups = Eigen::ArrayXi::LinSpaced(model.paths(), 0, model.paths() - 1);
    Index count = model.paths();
    for (Index a = 0; a < model.paths(); ++a)
        for (Index b = 0; b < a; ++b) {
            const double apart =
                manifold.separation(model.coordinates.col(a), model.coordinates.col(b));
            if (apart >= kCloseBeamwidths || groups[a] == groups[b]) continue;
            groups = (groups == int{groups[a]}).select(int{groups[b]}, groups).eval();
            --count;
        }
    return count;
}

bool has_close_paths(const PathModel& model, const Manifold& manifold) {
    return count_clusters(model, manifold) < model.paths();
}

bool chain_phases_explain(const PathLikelihood& likelihood, const PathModel& model,
                          double next_fall) {
    return chain_phase_gain(likelihood, model) > kRivalShare * std::max(next_fall, 0.0);
}

bool has_coincident_paths(const PathModel& model, const Manifold& manifold) {
    const Index last = model.paths() - 1;
    for (Index l = 0; l < last; ++l) {
        const double apart =
            manifold.separation(model.coordinates.col(l), model.coordinates.col(last));
        if (apart < kCoincidentBeamwidths && model.sources() > 1) return true;
    }
    return false;
}

}  // namespace gr::issac
