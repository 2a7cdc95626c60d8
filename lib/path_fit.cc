#include <gnuradio/issac/path_fit.h>

#include <algorithm>
#include <cmath>

#include "path_review.h"
#include "path_search.h"

namespace gr::issac {
namespace {

constexpr double kConverged = 1e-4;  // nats
// Errors of 15° and 1.6 dB on four elements seldom make a false path of this relative power.
constexpr double kPlainShare = 0.15;
// Of a source's power: what a pattern may be out by between the angles that were measured.
constexpr double kPatternError = 0.01;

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

// Whether the path that `after` has beyond `before` is a beamwidth from the others, and too strong
// for tolerable errors of the array to mimic. Errors spread over as many beams as there are
// elements.
bool is_plain_to_see(const PathModel& before, const PathModel& after, const Manifold& manifold,
                     double unexplained) {
    const Reals powers = after.gains.rowwise().squaredNorm();
    const double share =
        std::min(kPlainShare, std::max(4 * kPlainShare, 15 * unexplained) / manifold.elements());
    Index plain = 0;
    for (Index a = 0; a < after.paths(); ++a) {
        bool is_plain = powers[a] > share * powers.maxCoeff();
        for (Index b = 0; b < after.paths() && is_plain; ++b)
            is_plain = powers[b] <= powers[a] ||
                       manifold.separation(after.coordinates.col(a), after.coordinates.col(b)) > 1;
        plain += is_plain;
    }
    return plain > before.paths();
}

// A real array never quite follows its model, and with enough samples every flaw looks like a path.
// So a path must stand out from the misfit that is left as well as from the noise (an F-test),
// and so must the last few together. Few elements leave that test little to go on.
bool stands_out(const PathLikelihood& likelihood, const std::vector<PathModel>& models,
                const Review& last, double level) {
    const PathModel& model = models.back();
    const double freedom = last.lit.freedom, statistic = std::max(last.lit.statistic, freedom);
    for (auto before = models.rbegin() + 1; before->paths(); ++before) {
        if (is_plain_to_see(*before, model, likelihood.sensor().manifold, last.unexplained)) break;
        if (freedom < 1) return false;
        // That error is smooth in angle, so a cluster of paths would explain it all.
        if (likelihood.sensor().manifold.shape == Shape::kMeasured &&
            rank_of(*before) >= rank_of(model) &&
            review(likelihood, *before).unexplained < kPatternError)
            return false;
        const double nats = (last.fits ? 0.8 : 1) * level * (model.paths() - before->paths());
        const double needed = std::expm1(2 * nats / freedom);
        if (2 * fall(likelihood, *before, model) > needed * statistic) continue;
        // A misfit far above the noise passes for noise itself, and the cost then hides its size.
        if (!(review(likelihood, *before).unexplained > (1 + needed) * last.unexplained))
            return false;
    }
    return true;
}

bool is_crowded(const PathModel& model, const Manifold& manifold) {
    for (Index a = 0; a < model.paths(); ++a)
        for (Index b = 0; b < a; ++b)
            if (manifold.separation(model.coordinates.col(a), model.coordinates.col(b)) < 2.5)
                return true;
    return false;
}

// Whether the chains' phases explain about as much as the next path does.
bool doubts_chains(const PathLikelihood& likelihood, const PathModel& model, double next_fall) {
    return chain_phase_gain(likelihood, model) > 0.8 * std::max(next_fall, 0.0);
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

}  // namespace

PathFitter::PathFitter(Sensor sensor, double faint)
    : sensor_(std::move(sensor)), scanner_(sensor_, faint) {}

PathModel PathFitter::grown(const PathLikelihood& likelihood, const PathModel& model,
                            double false_alarm) const {
    const double needed = threshold(scanner_, false_alarm, model.sources());
    PathModel next = PathSearch(scanner_, likelihood).grown(model, needed);
    return next.paths() && fall(likelihood, model, next) > needed ? next : model;
}

Finding PathFitter::fit(const PathLikelihood& likelihood, Index paths) const {
    PathSearch search(scanner_, likelihood);
    PathModel model = likelihood.noise_only();
    bool is_flawed = false;
    while (model.paths() < paths) {
        PathModel next = search.grown(model);
        is_flawed = is_flawed || doubts_chains(likelihood, model, model.cost - next.cost);
        model = std::move(next);
    }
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
    is_flawed = is_flawed || doubts_chains(likelihood, model, 0);
    return judged(likelihood, model, review(likelihood, model), is_flawed);
}

Finding PathFitter::detect(const PathLikelihood& likelihood, Index most, double false_alarm,
                           bool is_first_look) const {
    PathSearch search(scanner_, likelihood);
    const auto level = [&](Index sources) { return threshold(scanner_, false_alarm, sources); };

    std::vector<PathModel> models{likelihood.noise_only()};
    for (int round = 0; round < 2 * most && models.back().paths() < most; ++round) {
        const PathModel& model = models.back();
        const double needed = level(model.sources());
        PathModel next = search.grown(model, needed);
        if (!next.paths() || !(fall(likelihood, model, next) > needed)) break;
        if (is_first_look && doubts_chains(likelihood, model, model.cost - next.cost))
            return {model, {0, Verdict::kFlawed}};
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

    if (PathModel best = models.back(); best.paths()) {
        search.polish(best);
        search.prune(best, level(1));
        while (models.back().paths() >= best.paths()) models.pop_back();
        models.push_back(std::move(best));
    }
    Review last = review(likelihood, models.back());
    bool is_flawed = false;
    while (models.size() > 2 && !stands_out(likelihood, models, last, level(1))) {
        models.pop_back();
        last = review(likelihood, models.back());
        is_flawed = true;
    }
    is_flawed = is_flawed || !last.fits || last.has_uneven_noise ||
                doubts_chains(likelihood, models.back(), 0);
    return judged(likelihood, models.back(), last, is_flawed);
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

Finding PathFitter::assess(const PathLikelihood& likelihood, const Points& coordinates) const {
    const PathModel model = placed(likelihood, coordinates);
    const Review last = review(likelihood, model);
    Finding found = judged(likelihood, model, last, false);
    // Another method's angles leave a misfit of their own, which is no flaw of the receiver.
    if (found.judgement.verdict != Verdict::kPoor && !last.has_uneven_noise)
        found.judgement.verdict = std::min(found.judgement.verdict, Verdict::kCrowded);
    if (doubts_chains(likelihood, model, (last.lit.statistic - last.lit.freedom) / 4))
        found.judgement.verdict = std::max(found.judgement.verdict, Verdict::kFlawed);
    return found;
}

Finding PathFitter::judged(const PathLikelihood& likelihood, PathModel model, const Review& review,
                           bool is_flawed) const {
    Judgement result;
    if (is_crowded(model, sensor_.manifold)) result.verdict = Verdict::kCrowded;
    if (is_flawed) result.verdict = Verdict::kFlawed;
    if (model.paths()) {
        result.fit = review.agreement.fit();
        result.verdict = std::max(result.verdict, review.agreement.verdict());
        if (is_poor(scanner_, likelihood, model, review)) result.verdict = Verdict::kPoor;
        if (!review.fits)
            result.dispersion =
                std::max(1.0, review.lit.statistic / std::max(review.lit.freedom, 1.0));
    }
    return {std::move(model), result};
}

FittedPaths PathFitter::report(const PathLikelihood& likelihood, Finding found,
                               bool converge) const {
    PathModel& model = found.model;
    if (!model.paths()) return {{}, {{}, {}, found.judgement}};
    if (converge) likelihood.refine(model, kConverged, 40);
    Points coordinates = model.coordinates;
    for (auto point : coordinates.colwise()) point = sensor_.manifold.confine(point);
    PathQuality quality{model.gains.rowwise().squaredNorm() / model.noise,
                        likelihood.uncertainty(model), found.judgement};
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
