#include "wavefront_search.h"

#include <algorithm>
#include <cmath>

#include "model_order.h"

namespace gr::issac {
namespace {

constexpr double kFalseAlarm = 0.01;  // of a range or a bandwidth, in a frame that has neither
// With fewer elements, a curvature explains too many of their own phase errors.
constexpr Index kFewestElements = 6;
// The bandwidth times the array's radius, under which squint stays 50 dB below the signal.
constexpr double kLeastSquint = 0.003;
// The score test ignores that the other parameters move too, and may understate by this factor.
constexpr double kScoreMargin = 4;
// Radians RMS over the elements. Half such a step from the truth loses under a tenth of the power.
constexpr double kFocusStep = 0.6;
// One such step moves the peak by up to 1.3 beamwidths, and the search follows it on this grid.
constexpr double kFocusSpacing = 0.6;
constexpr Index kFocusReach = 2;
// The search ends once the focused power has fallen to this share of its maximum.
constexpr double kPastFocus = 0.4;
// Beamwidths. Plane waves that are fitted to one spherical wave lie about one apart.
constexpr double kFragmentSpacing = 2;

// Errors of the array or the receiver make faint or many paths, and a range would help them to fit.
bool may_have_range(const Manifold& manifold, const PathModel& model, Index path) {
    constexpr Index kElementsPerPath = 4;
    constexpr double kErrorPower =
        0.6;  // over the elements, it is a share that errors seldom reach
    const Index elements = manifold.elements();
    if (elements < std::max(kFewestElements, kElementsPerPath * model.paths())) return false;
    const Reals powers = model.gains.rowwise().squaredNorm();
    return elements * powers[path] > std::min(model.noise, kErrorPower * powers.maxCoeff());
}

// The points around `centre`.
Points neighbourhood(const Manifold& manifold, const Point& centre) {
    const Index side = 2 * kFocusReach + 1, dimensions = manifold.dimensions();
    Points points(dimensions, dimensions == 1 ? side : side * side);
    for (Index g = 0; g < points.cols(); ++g) {
        const Eigen::Array2d place(g % side - kFocusReach, g / side - kFocusReach);
        const Point step = kFocusSpacing * place.head(dimensions) * manifold.beamwidth.array();
        points.col(g) = manifold.confine(manifold.moved(centre, step));
    }
    return points;
}

}  // namespace

WavefrontSearch::WavefrontSearch(const PathLikelihood& likelihood, PathSearch& paths,
                                 bool fits_bandwidth)
    : likelihood_(likelihood), paths_(paths) {
    const Manifold& manifold = likelihood.sensor().manifold;
    fits_curvature_ = manifold.has_geometry() && manifold.elements() >= kFewestElements;
    fits_bandwidth_ = manifold.has_geometry() && fits_bandwidth &&
                      likelihood.sensor().limits()[kBandwidth] * manifold.radius() > kLeastSquint;
}

double WavefrontSearch::threshold(const PathModel& model) {
    return std::log(model.paths() / kFalseAlarm);
}

// A small curvature adds a column to the path's own signal; a small bandwidth
// adds an independent source, whose power grows as its square.
Wavefronts predicted_falls(const PathLikelihood& likelihood, const PathModel& model,
                           bool tests_bandwidth) {
    const Sensor& sensor = likelihood.sensor();
    const Index paths = model.paths(), tested = 1 + tests_bandwidth;
    Matrix slopes(sensor.manifold.elements(), tested * paths);
    const Matrix plane = sensor.manifold.steering(model.coordinates);
    for (Index l = 0; l < paths; ++l) {
        const Wave wave(sensor.manifold, model.coordinates.col(l), model.wavefront(l));
        const bool is_curved = model.wavefront(l)[kCurvature] != 0;
        const Vector steering = is_curved ? wave.steering(1) : plane.col(l);
        for (Index p = 0; p < tested; ++p)
            slopes.col(p * paths + l) = Complex(0, 2 * kPi) * steering.array() *
                                        wave.phase_slopes(static_cast<WavefrontParameter>(p));
    }
    const BeamScores scores = likelihood.score_beams(model, sensor.observe(slopes));

    Wavefronts falls = Wavefronts::Zero(kWavefrontParameters, paths);
    for (Index l = 0; l < paths; ++l) {
        const auto gains = model.gains.row(l);
        const double gradient = gains.cwiseProduct(scores.gain_gradient.row(l)).sum().real();
        const double information = gains.cwiseAbs2().dot(scores.gain_information.row(l));
        if (may_have_range(sensor.manifold, model, l) && model.wavefront(l)[kCurvature] == 0 &&
            gradient < 0)
            falls(kCurvature, l) = gradient * gradient / information;
        if (!tests_bandwidth || model.wavefront(l)[kBandwidth] != 0) continue;
        const double excess = scores.excess[paths + l], spread = scores.information[paths + l];
        const double most = gains.squaredNorm() * std::pow(sensor.limits()[kBandwidth], 2);
        const double power = std::clamp(excess / spread, 0.0, most);
        falls(kBandwidth, l) = power * (excess - power * spread / 2);
    }
    return falls;
}

bool is_within_squint(const Manifold& manifold, const PathModel& model, const Point& point) {
    constexpr double kMargin = 0.25;  // beamwidths beyond the band's edge
    for (Index l = 0; l < model.wavefronts.cols(); ++l) {
        const Wave wave(manifold, model.coordinates.col(l), model.wavefronts.col(l));
        // The slopes are √12 times under their span over the band, and a beamwidth is 1/√12 turns
        // RMS.
        const double spread = 12 * model.wavefronts(kBandwidth, l) *
                              std::sqrt(wave.phase_slopes(kBandwidth).square().mean());
        if (spread > 0 &&
            manifold.separation(model.coordinates.col(l), point) < spread / 2 + kMargin)
            return true;
    }
    return false;
}

double effective_orders(const PathModel& model, Index path, Index states) {
    Eigen::ArrayXd shares(model.orders());
    for (Index k = 0; k < model.orders(); ++k) {
        const auto by_state =
            model.beams.col(k * model.paths() + path).reshaped(Eigen::AutoSize, states);
        const double signal =
            model.gains.row(path).squaredNorm() * by_state.colwise().squaredNorm().maxCoeff();
        shares[k] = signal / (signal + model.noise);
    }
    return shares[0] > 0 ? shares.sum() / shares[0] : 1;
}

// A plane wave fits a near source best at one side of its blurred peak. From there the focused
// power rises along a ridge to the true position, so the search follows that ridge and needs no
// grid over all angles and ranges. The cost is infinite if the first step gains nothing.
PathModel WavefrontSearch::focused(const PathModel& model, Index path) const {
    const Sensor& sensor = likelihood_.sensor();
    const Manifold& manifold = sensor.manifold;
    const PathModel rest = paths_.without(model, path);
    const double nearest = sensor.limits()[kCurvature];
    Point point = model.coordinates.col(path), best_point = point;
    Wavefront wavefront = Wavefront::Zero();
    double best_score = 0, best_power = 0, best_curvature = 0;
    for (Points points = point;; points = neighbourhood(manifold, point)) {
        Matrix steering(manifold.elements(), points.cols());
        for (Index g = 0; g < points.cols(); ++g)
            steering.col(g) = Wave(manifold, points.col(g), wavefront).steering(1);
        const BeamScores scores = likelihood_.score_beams(rest, sensor.observe(steering));
        Index top;
        const double score = (scores.excess / scores.information.sqrt()).maxCoeff(&top);
        point = points.col(top);
        if (score > best_score) {
            best_score = score, best_point = point, best_curvature = wavefront[kCurvature];
            best_power = scores.excess[top] / scores.information[top];
        }
        if (!(score > kPastFocus * best_score) || wavefront[kCurvature] >= nearest) break;
        const auto turns = Wave(manifold, point, wavefront).phase_slopes(kCurvature);
        const double step = kFocusStep / (2 * kPi * std::sqrt(turns.square().mean()));
        wavefront[kCurvature] = std::min(wavefront[kCurvature] + step, nearest);
    }
    if (best_curvature == 0) return {};
    PathModel start = model;
    start.coordinates.col(path) = best_point;
    start.set_wavefront(kCurvature, path, best_curvature);
    likelihood_.locate(start);
    return paths_.replaced(start, path, std::sqrt(best_power));
}

PathModel WavefrontSearch::curved(PathModel model, Index path) const {
    model.set_wavefront(kCurvature, path, kLeastWavefront);
    likelihood_.locate(model);
    likelihood_.evaluate(model);
    return model;
}

// A transmitter's paths share its bandwidth, so those that have none yet start alike.
PathModel WavefrontSearch::squinted(const PathModel& model, Index path) const {
    constexpr int kHalvings = 6;  // down to a power 36 dB under that of the widest bandwidth
    PathModel best;
    double bandwidth = likelihood_.sensor().limits()[kBandwidth];
    for (int halving = 0; halving <= kHalvings; ++halving, bandwidth /= 2) {
        PathModel next = model;
        for (Index l = 0; l < model.paths(); ++l)
            if (model.wavefront(l)[kBandwidth] == 0 && model.share_source(l, path))
                next.set_wavefront(kBandwidth, l, bandwidth);
        likelihood_.locate(next);
        likelihood_.evaluate(next);
        if (next.cost > best.cost) break;
        best = std::move(next);
    }
    return best;
}

// Adopts the best further parameter if it lowers the cost by `needed`. The score test understates
// that for a path that is far out of focus. So the range is also searched for the paths from
// `first_new` on whose score is significant at all, and for those that are marked as `searched`.
bool WavefrontSearch::widen(PathModel& model, double needed, Index first_new,
                            const std::vector<bool>& searched) const {
    PathModel best;
    const auto consider = [&](PathModel option) {
        if (!option.paths() || budget_ <= 0) return;
        paths_.refine(option);
        if (!(model.cost - option.cost > needed)) budget_ -= kRefinementCost;
        if (option.cost < best.cost) best = std::move(option);
    };
    const Wavefronts falls = kScoreMargin * predicted_falls(likelihood_, model, fits_bandwidth_);
    for (Index l = 0; l < model.paths(); ++l) {
        const bool may_gain = falls(kCurvature, l) > needed;
        const bool is_significant = falls(kCurvature, l) > kScoreMargin * threshold(model);
        const bool is_plane = model.wavefront(l)[kCurvature] == 0 &&
                              may_have_range(likelihood_.sensor().manifold, model, l);
        if (budget_ <= 0) break;
        if (may_gain || (l >= first_new && is_significant) || (is_plane && searched[l])) {
            PathModel option = focused(model, l);
            if (!(model.cost - option.cost > needed / kScoreMargin)) {
                option = {};
                --budget_;
            }
            consider(option.paths() || !may_gain ? std::move(option) : curved(model, l));
        }
        if (falls(kBandwidth, l) > needed) consider(squinted(model, l));
    }
    const double fall = model.cost - best.cost;
    if (!(fall > needed) || chain_phase_gain(likelihood_, model) > fall) return false;
    model = std::move(best);
    return true;
}

bool WavefrontSearch::widen_instead(PathModel& model, const PathModel& grown, double penalty,
                                    bool searches_all) const {
    if (!has_work(model)) return false;
    const Manifold& manifold = likelihood_.sensor().manifold;
    std::vector<bool> searched;
    for (Index l = 0; l < model.paths(); ++l)
        searched.push_back(searches_all || manifold.separation(grown.coordinates.col(l),
                                                               grown.coordinates.rightCols<1>()) <
                                               kFragmentSpacing);
    const double needed = threshold(model) + std::max(0.0, model.cost - grown.cost - penalty);
    if (widen(model, needed, model.paths() - 1, searched)) return true;
    // A neighbour can beat both a curvature and a bandwidth alone, but not the two together.
    if (!fits_bandwidth_ || model.has(kBandwidth) ||
        std::count(searched.begin(), searched.end(), true) == 0)
        return false;
    PathModel both = model;
    if (!widen_all(both)) return false;
    budget_ -= kRefinementCost;
    // An uneven spectrum favours two paths a little, so within its own spread squint may gain less.
    const bool is_split = is_within_squint(manifold, both, grown.coordinates.rightCols<1>());
    if (!(model.cost - both.cost > (is_split ? kRivalShare * needed : needed + threshold(model))))
        return false;
    model = std::move(both);
    return true;
}

bool WavefrontSearch::widen_all(PathModel& model, bool searches_misfits) const {
    bool has_changed = false;
    if (!has_work(model)) return false;
    // A path that is far out of focus leaves much of its power unexplained.
    const std::vector<bool> searched(model.paths(), searches_misfits && !paths_.fits(model));
    while (widen(model, threshold(model), 0, searched)) has_changed = true;
    return has_changed;
}

bool WavefrontSearch::drop_insignificant(PathModel& model) const {
    bool has_changed = false;
    for (Index l = 0; l < model.paths(); ++l) {
        if (model.wavefront(l)[kCurvature] == 0) continue;
        PathModel plane = model;
        plane.set_wavefront(kCurvature, l, 0);
        likelihood_.locate(plane);
        likelihood_.evaluate(plane);
        paths_.refine(plane);
        if (may_have_range(likelihood_.sensor().manifold, model, l) &&
            is_significant(likelihood_, plane, model, threshold(model)))
            continue;
        model = std::move(plane);
        has_changed = true;
    }
    return has_changed;
}

}  // namespace gr::issac
