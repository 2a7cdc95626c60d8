#include <gnuradio/issac/path_fit.h>

#include <algorithm>
#include <cmath>

#include "path_search.h"

namespace gr::issac {
namespace {

constexpr double kConverged = 1e-4;  // nats
// Errors of 15° and 1.6 dB on four elements seldom make a false path of this relative power.
constexpr double kPlainShare = 0.15;

// The fall in cost that noise exceeds, somewhere in the search, with this probability. A new
// source has one degree of freedom, its power; a path of a present source has two, and a chance
// in each source.
double threshold(const PathScanner& scanner, double false_alarm, Index sources) {
    double level = 5;
    for (int round = 0; round < 4; ++round) {
        const double looks = scanner.looks(level);
        const double chances = looks + 0.2 + sources * (1 + 2.5 * looks * std::sqrt(level));
        level = std::max(0.1, std::log(chances / false_alarm));
    }
    return level;
}

// Bartlett's correction: a noise power estimated from few samples inflates every fall in cost.
double fall(const PathLikelihood& likelihood, const PathModel& before, const PathModel& after) {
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

// Paths a beamwidth apart and of like power, which no tolerable flaw of an array can mimic.
bool is_plain_to_see(const PathModel& model, const Manifold& manifold) {
    const Reals powers = model.gains.rowwise().squaredNorm();
    for (Index a = 0; a < model.paths(); ++a)
        for (Index b = 0; b < a; ++b)
            if (manifold.separation(model.coordinates.col(a), model.coordinates.col(b)) < 1)
                return false;
    return powers.minCoeff() > kPlainShare * powers.maxCoeff();
}

// A real array never quite follows its model, and with enough samples every flaw looks like a path.
// So where even the largest model is contradicted, a path must stand out from the misfit that is
// left rather than from the noise (an F-test). Few elements leave that test little to go on.
PathModel most_that_stand_out(const PathLikelihood& likelihood, std::vector<PathModel> models,
                              double level) {
    for (; models.size() > 2; models.pop_back()) {
        if (is_plain_to_see(models.back(), likelihood.sensor().manifold)) break;
        const auto [statistic, freedom] = likelihood.misfit(models.back());
        const double needed = statistic / 2 * std::expm1(2 * level / freedom);
        if (freedom >= 1 && fall(likelihood, models.end()[-2], models.back()) > needed) break;
    }
    return models.back();
}

bool has_twins(const PathModel& model, const Manifold& manifold) {
    const Index last = model.paths() - 1;
    for (Index l = 0; l < last; ++l) {
        const double apart =
            manifold.separation(model.coordinates.col(l), model.coordinates.col(last));
        if (apart < 0.5 && model.sources() > 1) return true;
    }
    return false;
}

FittedPaths report(const PathLikelihood& likelihood, const PathModel& model) {
    if (!model.paths()) return {};
    const Manifold& manifold = likelihood.sensor().manifold;
    Points coordinates = model.coordinates;
    for (auto point : coordinates.colwise()) point = manifold.confine(point);
    return {coordinates,
            {model.gains.rowwise().squaredNorm() / model.noise, likelihood.uncertainty(model)}};
}

}  // namespace

PathFitter::PathFitter(Sensor sensor) : sensor_(std::move(sensor)), scanner_(sensor_) {}

FittedPaths PathFitter::fit(Matrix covariances, Reals counts, Index paths) const {
    PathLikelihood likelihood(sensor_, std::move(covariances), std::move(counts));
    PathSearch search(scanner_, likelihood);
    PathModel model = likelihood.noise_only();
    while (model.paths() < paths) model = search.grown(model);
    search.polish(model);
    if (paths > 1 && !search.fits(model)) {
        // Close paths can block each other's way to the optimum. Spare paths let them pass.
        PathModel spared = search.grown(search.grown(model));
        search.polish(spared);
        search.prune(spared, threshold(scanner_, 0.01, 1));
        if (spared.paths() == paths && spared.cost < model.cost) model = std::move(spared);
    }
    if (paths > 1 && !search.fits(model)) {
        PathModel general = search.generalised(model);
        if (model.cost - general.cost > general.parameters() - model.parameters() + 4)
            model = general;
    }
    likelihood.refine(model, kConverged, 40);
    return report(likelihood, model);
}

PathModel PathFitter::supported(const PathLikelihood& likelihood, Index most,
                                double false_alarm) const {
    PathSearch search(scanner_, likelihood);
    const auto level = [&](Index sources) { return threshold(scanner_, false_alarm, sources); };

    std::vector<PathModel> models{likelihood.noise_only()};
    for (int round = 0; round < 2 * most && models.back().paths() < most; ++round) {
        const PathModel& model = models.back();
        const double needed = level(model.sources());
        PathModel next = search.grown(model, needed);
        if (!next.paths() || !(fall(likelihood, model, next) > needed)) break;
        if (model.paths() && likelihood.misfit(next).freedom < 1) break;
        // Paths that are partly correlated first show as a second path at the same angle.
        if (model.paths() > 1 && has_twins(next, sensor_.manifold)) {
            PathModel general = search.generalised(model);
            if (general.cost < next.cost + needed && general.cost < model.cost - needed) {
                models.back() = std::move(general);
                continue;
            }
        }
        models.push_back(std::move(next));
    }

    PathModel model = models.back();
    if (!model.paths()) return model;
    search.polish(model);
    search.prune(model, level(1));
    if (!search.fits(model)) {
        const PathModel plain = most_that_stand_out(likelihood, models, level(1));
        if (plain.paths() < model.paths()) model = plain;
    }
    return model;
}

FittedPaths PathFitter::detect(Matrix covariances, Reals counts, Index most,
                               double false_alarm) const {
    PathLikelihood likelihood(sensor_, std::move(covariances), std::move(counts));
    PathModel model = supported(likelihood, most, false_alarm);
    if (model.paths()) likelihood.refine(model, kConverged, 40);
    return report(likelihood, model);
}

Index PathFitter::count(Matrix covariances, Reals counts, Index most, double false_alarm) const {
    return supported({sensor_, std::move(covariances), std::move(counts)}, most, false_alarm)
        .paths();
}

FittedPaths PathFitter::assess(Matrix covariances, Reals counts, const Points& coordinates) const {
    PathLikelihood likelihood(sensor_, std::move(covariances), std::move(counts));
    PathSearch search(scanner_, likelihood);
    PathModel model = likelihood.noise_only();
    for (const auto& point : coordinates.colwise()) model = search.grown_at(model, point);
    return report(likelihood, model);
}

FittedPaths PathFitter::bound(const Points& coordinates, const Matrix& gains, Reals counts) const {
    // The Fisher information does not depend on the data, so any covariance serves.
    const Index chains = sensor_.chains;
    PathLikelihood likelihood(sensor_,
                              Matrix::Identity(chains, chains).replicate(sensor_.states(), 1),
                              std::move(counts));
    PathModel model{coordinates, gains, 1, {}};
    likelihood.locate(model);
    return {coordinates, {gains.rowwise().squaredNorm(), likelihood.uncertainty(model)}};
}

}  // namespace gr::issac
