// A fit that starts from the previous frame's paths, and so needs one scan instead of one a path.
#include <gnuradio/issac/path_fit.h>

#include "model_order.h"
#include "path_search.h"
#include "wavefront_search.h"

namespace gr::issac {
namespace {

// Of the previous frame's fall in cost. The old model keeps less where gains have faded or paths
// have moved, and refining it might then end in a local minimum.
constexpr double kKeptShare = 0.8;
// Of the GLRT's threshold. The test drops a path without refitting the rest, which overstates it.
constexpr double kPathMargin = 3;

double fall_of(const PathLikelihood& likelihood, const PathModel& model) {
    return likelihood.noise_only().cost - model.cost;
}

}  // namespace

std::optional<ModelFit> PathFitter::confirmed(const PathLikelihood& likelihood,
                                              const WarmStart& start, double false_alarm) const {
    PathModel model = start.model;
    likelihood.evaluate(model);
    if (!(fall_of(likelihood, model) > kKeptShare * start.fall)) return {};

    PathSearch search(scanner_, likelihood);
    search.refine(model);
    if (!search.fits(model)) return {};
    if (model.sources() > 1) search.escape_local_minima(model);
    const double needed = glrt_threshold(scanner_, false_alarm, model.sources());
    for (Index l = 0; l < model.paths(); ++l)
        if (!(search.without(model, l).cost - model.cost > kPathMargin * needed)) return {};
    const PathModel next = search.grown(model, needed);
    if (next.paths() && corrected_fall(likelihood, model, next) > needed) return {};
    if (WavefrontSearch(likelihood, search, sensor_.squint > 0).widen_all(model)) return {};

    const Residuals left = residuals_of(likelihood, model);
    if (!left.fits || left.has_uneven_noise || chain_phase_gain(likelihood, model) > 0) return {};
    ModelFit found = graded(likelihood, std::move(model), left, false);
    if (found.goodness.status != FitStatus::kGood) return {};
    return found;
}

ModelFit PathFitter::detect(const PathLikelihood& likelihood, Index most, double false_alarm,
                            WarmStart& start) const {
    std::optional<ModelFit> found;
    if (start.model.paths()) found = confirmed(likelihood, start, false_alarm);
    if (!found) found = detect(likelihood, most, false_alarm, true);
    const bool is_plain = found->goodness.status == FitStatus::kGood &&
                          !found->goodness.is_squinted && !found->model.wavefronts.size();
    start = is_plain ? WarmStart{found->model, fall_of(likelihood, found->model)} : WarmStart{};
    return std::move(*found);
}

}  // namespace gr::issac
