#include <gnuradio/issac/path_fit.h>

#include <algorithm>
#include <cmath>

#include "path_search.h"
#include "residuals.h"

namespace gr::issac {
namespace {

constexpr double kConverged = 1e-4;  // nats; about a seventieth of a standard deviation
constexpr int kMostSteps = 40;
// Errors of 15° and 1.6 dB on four elements seldom make a false path of this relative power.
constexpr double kStrongShare = 0.15;
// Of a source's power: what a pattern may be out by between the angles that were measured.
constexpr double kPatternError = 0.01;
// Phase errors of a sweep's chains split one path into several within this many beamwidths.
constexpr double kCloseBeamwidths = 2.5;
constexpr double kCoincidentBeamwidths = 0.5;
// A rival explanation need only reach this share of a path's fall in cost, being the simpler one.
constexpr double kRivalShare = 0.8;
// For extra paths that are added only to escape a local minimum, and then pruned.
constexpr double kPruningFalseAlarm = 0.01;

// The GLRT's threshold: the fall in cost that noise exceeds, somewhere in the search, with this
// probability. It is found by fixed-point iteration. A new source has one degree of freedom, its
// power; a path of a present source has two, and a chance in each source.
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

// Bartlett's correction: a noise power estimated from few samples inflates every fall in cost.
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

// With enough samples, every error of a real array passes the GLRT as a path. So an F-test also
// compares the last path, and the last few together, with the residuals that remain. With few
// elements that test has few degrees of freedom, so resolved and strong paths are exempt.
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

bool has_close_paths(const PathModel& model, const Manifold& manifold) {
    for (Index a = 0; a < model.paths(); ++a)
        for (Index b = 0; b < a; ++b)
            if (manifold.separation(model.coordinates.col(a), model.coordinates.col(b)) <
                kCloseBeamwidths)
                return true;
    return false;
}

// Whether the chains' phases explain about as much as the next path does.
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

}  // namespace

PathFitter::PathFitter(Sensor sensor, double faint)
    : sensor_(std::move(sensor)), scanner_(sensor_, faint) {}

PathModel PathFitter::grown(const PathLikelihood& likelihood, const PathModel& model,
                            double false_alarm) const {
    const double needed = glrt_threshold(scanner_, false_alarm, model.sources());
    PathModel next = PathSearch(scanner_, likelihood).grown(model, needed);
    return next.paths() && corrected_fall(likelihood, model, next) > needed ? next : model;
}

ModelFit PathFitter::fit(const PathLikelihood& likelihood, Index paths) const {
    PathSearch search(scanner_, likelihood);
    PathModel model = likelihood.noise_only();
    bool is_impaired = false;
    while (model.paths() < paths) {
        PathModel next = search.grown(model);
        is_impaired =
            is_impaired || chain_phases_explain(likelihood, model, model.cost - next.cost);
        model = std::move(next);
    }
    search.escape_local_minima(model);
    if (paths > 1 && !search.fits(model)) {
        // Close paths cause local minima. Adding two paths and pruning two often escapes them.
        PathModel overfitted = search.grown(search.grown(model));
        search.escape_local_minima(overfitted);
        search.prune(overfitted, glrt_threshold(scanner_, kPruningFalseAlarm, 1));
        if (overfitted.paths() == paths && overfitted.cost < model.cost)
            model = std::move(overfitted);
    }
    if (paths > 1 && !search.fits(model)) {
        PathModel general = search.generalised(model);
        if (model.cost - general.cost > general.parameters() - model.parameters() + 4)
            model = general;
    }
    likelihood.refine(model, kConverged, kMostSteps);
    is_impaired = is_impaired || chain_phases_explain(likelihood, model, 0);
    return graded(likelihood, model, residuals_of(likelihood, model), is_impaired);
}

ModelFit PathFitter::detect(const PathLikelihood& likelihood, Index most, double false_alarm,
                            bool stop_if_impaired) const {
    PathSearch search(scanner_, likelihood);
    const auto level = [&](Index sources) {
        return glrt_threshold(scanner_, false_alarm, sources);
    };

    std::vector<PathModel> models{likelihood.noise_only()};
    for (int round = 0; round < 2 * most && models.back().paths() < most; ++round) {
        const PathModel& model = models.back();
        const double needed = level(model.sources());
        PathModel next = search.grown(model, needed);
        if (!next.paths() || !(corrected_fall(likelihood, model, next) > needed)) break;
        if (stop_if_impaired && chain_phases_explain(likelihood, model, model.cost - next.cost))
            return {model, {0, FitStatus::kImpaired}};
        if (model.paths() && likelihood.misfit(next).freedom < 1) break;
        // Paths that are partly correlated first show as a second path at the same angle.
        if (model.paths() > 1 && has_coincident_paths(next, sensor_.manifold)) {
            PathModel general = search.generalised(model);
            if (general.cost < next.cost + needed && general.cost < model.cost - needed) {
                models.back() = std::move(general);
                continue;
            }
        }
        models.push_back(std::move(next));
    }

    if (PathModel best = models.back(); best.paths()) {
        search.escape_local_minima(best);
        search.prune(best, level(1));
        while (models.back().paths() >= best.paths()) models.pop_back();
        models.push_back(std::move(best));
    }
    Residuals last = residuals_of(likelihood, models.back());
    bool is_impaired = false;
    while (models.size() > 2 && !passes_f_test(likelihood, models, last, level(1))) {
        models.pop_back();
        last = residuals_of(likelihood, models.back());
        is_impaired = true;
    }
    is_impaired = is_impaired || !last.fits || last.has_uneven_noise ||
                  chain_phases_explain(likelihood, models.back(), 0);
    return graded(likelihood, models.back(), last, is_impaired);
}

PathModel PathFitter::placed(const PathLikelihood& likelihood, const Points& coordinates) const {
    PathSearch search(scanner_, likelihood);
    PathModel model = likelihood.noise_only();
    for (const auto& point : coordinates.colwise()) model = search.grown_at(model, point);
    return model;
}

Reals PathFitter::evidence(const PathLikelihood& likelihood, const Points& coordinates) const {
    return scanner_.evidence(likelihood, placed(likelihood, coordinates));
}

ModelFit PathFitter::assess(const PathLikelihood& likelihood, const Points& coordinates) const {
    const PathModel model = placed(likelihood, coordinates);
    const Residuals last = residuals_of(likelihood, model);
    ModelFit found = graded(likelihood, model, last, false);
    // Another method's angles leave a misfit of their own, which is no impairment.
    if (found.goodness.status != FitStatus::kPoor && !last.has_uneven_noise)
        found.goodness.status = std::min(found.goodness.status, FitStatus::kClosePaths);
    if (chain_phases_explain(likelihood, model,
                             (last.weighted.statistic - last.weighted.freedom) / 4))
        found.goodness.status = std::max(found.goodness.status, FitStatus::kImpaired);
    return found;
}

ModelFit PathFitter::graded(const PathLikelihood& likelihood, PathModel model,
                            const Residuals& residuals, bool is_impaired) const {
    GoodnessOfFit result;
    if (has_close_paths(model, sensor_.manifold)) result.status = FitStatus::kClosePaths;
    if (is_impaired) result.status = FitStatus::kImpaired;
    if (model.paths()) {
        result.fit = residuals.match.fit();
        result.status = std::max(result.status, residuals.match.status());
        if (is_poor(scanner_, likelihood, model, residuals)) result.status = FitStatus::kPoor;
        if (!residuals.fits)
            result.dispersion = std::max(
                1.0, residuals.weighted.statistic / std::max(residuals.weighted.freedom, 1.0));
    }
    return {std::move(model), result};
}

FittedPaths PathFitter::report(const PathLikelihood& likelihood, ModelFit found,
                               bool converge) const {
    PathModel& model = found.model;
    if (!model.paths()) return {{}, {{}, {}, found.goodness}};
    if (converge) likelihood.refine(model, kConverged, kMostSteps);
    Points coordinates = model.coordinates;
    for (auto point : coordinates.colwise()) point = sensor_.manifold.confine(point);
    PathQuality quality{model.gains.rowwise().squaredNorm() / model.noise,
                        likelihood.uncertainty(model), found.goodness};
    quality.add_misfit();
    return {coordinates, quality};
}

FittedPaths PathFitter::bound(const Points& coordinates, const Matrix& gains, Reals counts) const {
    // The Fisher information does not depend on the data, so any covariance serves.
    const Index chains = sensor_.chains;
    PathLikelihood likelihood(sensor_,
                              Matrix::Identity(chains, chains).replicate(sensor_.states(), 1),
                              std::move(counts));
    PathModel model{coordinates, gains, 1, {}};
    likelihood.locate(model);
    return {coordinates, {gains.rowwise().squaredNorm(), likelihood.uncertainty(model), {}}};
}

}  // namespace gr::issac
