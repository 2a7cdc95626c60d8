#include <gnuradio/issac/path_fit.h>

#include <algorithm>
#include <cmath>

#include "model_order.h"
#include "path_search.h"
#include "residuals.h"
#include "wavefront_search.h"

namespace gr::issac {
namespace {

constexpr double kConverged = 1e-4;  // nats; about a seventieth of a standard deviation
constexpr int kMostSteps = 40;
// For extra paths that are added only to escape a local minimum, and then pruned.
constexpr double kPruningFalseAlarm = 0.01;

PathQuality quality_of(const PathLikelihood& likelihood, const PathModel& model,
                       const GoodnessOfFit& goodness) {
    const Eigen::MatrixXd bound = likelihood.uncertainty(model);
    Index at = model.coordinates.size();
    PathQuality quality{model.gains.rowwise().squaredNorm() / model.noise,
                        bound.topLeftCorner(at, at), goodness};
    // The model's snapshots are independent, but the orders of a real signal are its derivatives,
    // and correlated in time. A sweep separates a state's snapshots, which removes about half of
    // that, in decibels.
    const Index states = likelihood.sensor().states(), each = model.coordinates.rows();
    for (Index l = 0; l < model.paths() && model.orders() > 1; ++l)
        quality.covariance.block(l * each, l * each, each, each) *=
            std::pow(effective_orders(model, l, states), states == 1 ? 1 : 0.5);
    quality.curvatures = model.wavefronts.row(kCurvature);
    quality.curvature_variances.setZero(model.wavefronts.cols());
    for (Index l = 0; l < model.wavefronts.cols(); ++l) {
        if (quality.curvatures[l] != 0) quality.curvature_variances[l] = bound(at, at);
        at += (model.wavefronts.col(l).array() != 0).count();
    }
    return quality;
}

// With an unknown squint, `run` first fits no bandwidths. Squint then shows as close paths of
// independent sources, as a misfit, or as phase errors of the chains, and in those cases it runs
// again with bandwidths, and with a path for each cluster.
template <class Run>
ModelFit with_squint_test(const PathLikelihood& likelihood, Index most, const Run& run) {
    constexpr double kClearly = 3.5, kPerParameter = 1.5;  // nats
    // Wavelengths, at which half a beamwidth of squint takes a bandwidth of about 12% and 3%.
    constexpr double kLeastRadius = 2, kLargeRadius = 7;
    const Sensor& sensor = likelihood.sensor();
    ModelFit plain = run(sensor.squint > 0, most);
    const PathModel& model = plain.model;
    if (sensor.squint > 0 || !model.paths() || !sensor.manifold.has_geometry() ||
        sensor.manifold.radius() < kLeastRadius)
        return plain;
    const double level = WavefrontSearch::threshold(model), dispersion = plain.goodness.dispersion;
    const bool may_be_split = model.sources() > 1 && has_close_paths(model, sensor.manifold);
    const bool gave_up = plain.goodness.fit == 0;
    if (!may_be_split && !gave_up &&
        !(dispersion > 1 &&
          predicted_falls(likelihood, model, true).row(kBandwidth).maxCoeff() > level * dispersion))
        return plain;

    ModelFit wide = run(true, std::min(count_clusters(model, sensor.manifold), kFewSquinted));
    if (!wide.model.has(kBandwidth)) return plain;
    wide.goodness.is_squinted = true;
    if (gave_up)
        return wide.goodness.dispersion == 1 && wide.goodness.status == FitStatus::kGood ? wide
                                                                                         : plain;
    if (wide.model.paths() >= model.paths())
        return is_significant(likelihood, model, wide.model, level) ? wide : plain;
    const double lead = model.cost - wide.model.cost +
                        kPerParameter * (model.parameters() - wide.model.parameters());
    if (lead > kClearly) return wide;
    // A little squint cannot be told from two close sources. Both stay, but the frame is flagged.
    plain.goodness.is_squinted = lead > -kClearly && sensor.manifold.radius() > kLargeRadius;
    return plain;
}

}  // namespace

PathFitter::PathFitter(Sensor sensor, double faint)
    : sensor_(std::move(sensor)), scanner_(sensor_, faint) {}

PathModel PathFitter::grown(const PathLikelihood& likelihood, const PathModel& model,
                            double false_alarm) const {
    const double needed = glrt_threshold(scanner_, false_alarm, model.sources());
    PathSearch search(scanner_, likelihood);
    const PathModel next = search.grown(model, needed);
    if (!next.paths() || !(corrected_fall(likelihood, model, next) > needed)) return model;
    constexpr Index kStrongest = 2;  // paths, whose ranges matter to the chains' phases
    if (model.paths() > kStrongest) return next;
    PathModel widened = model;
    const WavefrontSearch wavefronts(likelihood, search, sensor_.squint > 0);
    // The caller has yet to fit the chains, whose errors a range can mimic. So it must gain twice
    // as much as the path.
    return wavefronts.widen_instead(widened, next, next.cost - model.cost, true) ? widened : next;
}

ModelFit PathFitter::fit(const PathLikelihood& likelihood, Index paths) const {
    if (paths > kFewSquinted) return fit_given(likelihood, paths, sensor_.squint > 0);
    return with_squint_test(likelihood, paths, [&](bool fits_bandwidth, Index) {
        return fit_given(likelihood, paths, fits_bandwidth);
    });
}

ModelFit PathFitter::detect(const PathLikelihood& likelihood, Index most, double false_alarm,
                            bool stop_if_impaired) const {
    // The other caller fits impairments, with many calls, and has been through this test.
    if (!stop_if_impaired)
        return fit_counted(likelihood, most, false_alarm, false, sensor_.squint > 0);
    return with_squint_test(likelihood, most, [&](bool fits_bandwidth, Index limit) {
        return fit_counted(likelihood, limit, false_alarm, stop_if_impaired, fits_bandwidth);
    });
}

ModelFit PathFitter::fit_given(const PathLikelihood& likelihood, Index paths,
                               bool fits_bandwidth) const {
    PathSearch search(scanner_, likelihood);
    const WavefrontSearch wavefronts(likelihood, search, fits_bandwidth);
    PathModel model = likelihood.noise_only();
    bool is_impaired = false;
    while (model.paths() < paths) {
        PathModel next = search.grown(model);
        const bool may_be_chains = chain_phases_explain(likelihood, model, model.cost - next.cost);
        if (wavefronts.widen_instead(model, next, 0, may_be_chains)) continue;
        is_impaired = is_impaired || may_be_chains;
        model = std::move(next);
    }
    wavefronts.widen_all(model, true);
    search.escape_local_minima(model);
    if (paths > 1 && !model.has(kBandwidth) && !search.fits(model)) {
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
    wavefronts.drop_insignificant(model);
    likelihood.refine(model, kConverged, kMostSteps);
    is_impaired = is_impaired || chain_phases_explain(likelihood, model, 0);
    return graded(likelihood, model, residuals_of(likelihood, model), is_impaired);
}

ModelFit PathFitter::fit_counted(const PathLikelihood& likelihood, Index most, double false_alarm,
                                 bool stop_if_impaired, bool fits_bandwidth) const {
    PathSearch search(scanner_, likelihood);
    const WavefrontSearch wavefronts(likelihood, search, fits_bandwidth);
    const auto level = [&](Index sources) {
        return glrt_threshold(scanner_, false_alarm, sources);
    };

    std::vector<PathModel> models{likelihood.noise_only()};
    // The F-tests compare the last model with its first few paths, which must have its wavefronts.
    const auto restack = [&] {
        for (Index k = models.size() - 2; k > 0; --k) {
            models[k] = search.without(models[k + 1], models[k + 1].paths() - 1);
            search.refine(models[k]);
        }
    };
    for (int round = 0; round < 2 * most && models.back().paths() < most; ++round) {
        PathModel& model = models.back();
        if (model.orders() > 1 && model.paths() >= kFewSquinted &&
            residuals_of(likelihood, model).match.status() == FitStatus::kPoor)
            break;
        const double needed = level(model.sources());
        PathModel next = search.grown(model, needed);
        if (!next.paths() || !(corrected_fall(likelihood, model, next) > needed)) break;
        const bool may_be_chains = chain_phases_explain(likelihood, model, model.cost - next.cost);
        if (wavefronts.widen_instead(model, next, needed, may_be_chains)) {
            restack();
            --round;
            continue;
        }
        if (stop_if_impaired && may_be_chains) return {model, {0, FitStatus::kImpaired}};
        if (model.paths() && likelihood.misfit(next).freedom < 1) break;
        // Paths that are partly correlated first show as a second path at the same angle.
        // With squint it may be anywhere in that path's spread, as may an uneven spectrum.
        const bool is_coincident = has_coincident_paths(next, sensor_.manifold);
        const bool is_split = model.has(kBandwidth) &&
                              (is_coincident || is_within_squint(sensor_.manifold, model,
                                                                 next.coordinates.rightCols<1>()));
        if (is_split) {
            PathModel better = model;
            wavefronts.widen_all(better);
            search.escape_local_minima(better);
            // Behind a sweep, paths seldom share a state, so their correlation cannot be the cause.
            if (better.cost > model.cost - needed && sensor_.states() == 1 && model.paths() > 1)
                better = search.generalised(model);
            if (!(better.cost < model.cost - needed)) break;
            model = std::move(better);
            restack();
            continue;
        }
        if (model.paths() > 1 && is_coincident) {
            PathModel general = search.generalised(model);
            if (general.cost < next.cost + needed && general.cost < model.cost - needed) {
                models.back() = std::move(general);
                continue;
            }
        }
        models.push_back(std::move(next));
    }

    if (wavefronts.widen_all(models.back(), models.back().paths() == most)) restack();
    if (PathModel best = models.back(); best.paths()) {
        search.escape_local_minima(best);
        search.prune(best, level(1));
        while (models.back().paths() >= best.paths()) models.pop_back();
        models.push_back(std::move(best));
    }
    if (wavefronts.drop_insignificant(models.back())) restack();
    Residuals last = residuals_of(likelihood, models.back());
    bool is_impaired = false;
    while (models.size() > 2 && !passes_f_test(likelihood, models, last, level(1))) {
        models.pop_back();
        last = residuals_of(likelihood, models.back());
        is_impaired = true;
    }
    if (is_impaired) {
        wavefronts.widen_all(models.back(), true);
        wavefronts.drop_insignificant(models.back());
        last = residuals_of(likelihood, models.back());
    }
    // A squinted model is seldom exact, so its misfit alone is no sign of an impairment.
    is_impaired = is_impaired || !(last.fits || models.back().has(kBandwidth)) ||
                  last.has_uneven_noise || chain_phases_explain(likelihood, models.back(), 0);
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
    PathQuality quality = quality_of(likelihood, model, found.goodness);
    quality.add_misfit();
    return {coordinates, quality};
}

FittedPaths PathFitter::bound(const Points& coordinates, const Wavefronts& wavefronts,
                              const Matrix& gains, Reals counts) const {
    // The Fisher information does not depend on the data, so any covariance serves.
    const Index chains = sensor_.chains;
    PathLikelihood likelihood(sensor_,
                              Matrix::Identity(chains, chains).replicate(sensor_.states(), 1),
                              std::move(counts));
    PathModel model{coordinates, gains, 1, {}};
    if (!wavefronts.isZero(0)) model.wavefronts = wavefronts;
    likelihood.locate(model);
    return {coordinates, quality_of(likelihood, model, {})};
}

}  // namespace gr::issac
