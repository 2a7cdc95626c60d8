#include "path_search.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "model_order.h"

namespace gr::issac {
namespace {

// Costs are in nats: a fall of ½ is a move of one standard deviation.
constexpr double kRoughTolerance = 0.1;
constexpr int kRoughSteps = 20;
constexpr int kPhases = 6;  // starts for a gain's phase, of which one is within 30°
// Akaike's penalty keeps one transmitter from being split in two by chance.
constexpr double kSourcePenalty = 2;
// Of the best fall in cost. While paths are missing, a new source often wins by this much by
// chance.
constexpr double kJoiningMargin = 0.03;
// The score test understates a path that lies close to another, by up to this factor.
constexpr double kScoreMargin = 6;
constexpr double kFewSnapshots = 8;  // in a state; with fewer, the highest score often misleads
// A path whose standard deviation is under this many beamwidths is strong and has no neighbour.
constexpr double kWellDetermined = 0.03;
constexpr int kMostRestarts = 8;

bool cheaper(const PathModel& a, const PathModel& b) { return a.cost < b.cost; }

double penalised(const PathModel& model) { return model.cost + kSourcePenalty * model.sources(); }

bool is_general(const PathModel& model) {
    return (model.gains.array() != 0.0).count() > model.paths();
}

bool is_slow(const PathModel& model) { return model.orders() > 1 && model.paths() > kFewSquinted; }

void drop_silent_sources(PathModel& model) {
    std::vector<Index> heard;
    for (Index j = 0; j < model.sources(); ++j)
        if (!model.gains.col(j).isZero(0)) heard.push_back(j);
    model.gains = model.gains(Eigen::indexing::all, heard).eval();
}

}  // namespace

PathSearch::PathSearch(const PathScanner& scanner, const PathLikelihood& likelihood)
    : scanner_(scanner), likelihood_(likelihood), beam_powers_(scanner.beam_powers(likelihood)) {}

PathModel PathSearch::extended(const PathModel& model, const Point& coordinate) const {
    const Sensor& sensor = likelihood_.sensor();
    const Index paths = model.paths() + 1;
    PathModel next = model;
    next.coordinates.conservativeResize(coordinate.size(), paths);
    next.coordinates.col(paths - 1) = coordinate;
    next.gains.conservativeResizeLike(Matrix::Zero(paths, model.sources()));
    if (model.wavefronts.size()) {
        // A new path is most likely of a transmitter that is known, and so of its bandwidth.
        next.set_wavefront(kBandwidth, paths - 1, model.wavefronts.row(kBandwidth).maxCoeff());
        likelihood_.locate(next);
        return next;
    }
    next.beams.conservativeResize(Eigen::NoChange, paths);
    next.beams.rightCols(1) = sensor.observe(sensor.manifold.steering(coordinate));
    return next;
}

PathModel PathSearch::without(const PathModel& model, Index path) {
    if (model.paths() == 1) return likelihood_.noise_only();
    std::vector<Index> others(model.paths());
    std::iota(others.begin(), others.end(), 0);
    others.erase(others.begin() + path);
    PathModel next{model.coordinates(Eigen::indexing::all, others),
                   model.gains(others, Eigen::indexing::all), model.noise,
                   model.beams(Eigen::indexing::all, others)};
    if (model.wavefronts.size()) {
        next.wavefronts = model.wavefronts(Eigen::indexing::all, others);
        likelihood_.locate(next);
    }
    drop_silent_sources(next);
    likelihood_.evaluate(next);
    return next;
}

// Without the path, and with the others' gains refitted by least squares to its signal.
PathModel PathSearch::absorbed(const PathModel& model, Index path) {
    PathModel next = without(model, path);
    const auto beams = next.beams.leftCols(next.paths());
    Matrix gram = beams.adjoint() * beams;
    gram.diagonal() *= 1.001;
    const Vector shares = gram.ldlt().solve(beams.adjoint() * model.beams.col(path));
    if (shares.cwiseAbs().maxCoeff() < 0.3) return next;  // it has no neighbour
    next.gains = gram.ldlt().solve(beams.adjoint() * model.signals().leftCols(model.sources()));
    likelihood_.evaluate(next);
    return next;
}

PathModel PathSearch::assigned(PathModel model, Index path, Index source, Complex gain) {
    if (source == kNewSource) {
        source = model.sources();
        model.gains.conservativeResizeLike(Matrix::Zero(model.paths(), source + 1));
    }
    model.gains.row(path).setZero();
    model.gains(path, source) = std::abs(gain) > 1e-12 ? gain : 1e-12;
    drop_silent_sources(model);
    likelihood_.evaluate(model);
    return model;
}

PathModel PathSearch::best_phase(const PathModel& model, Index path, Index source,
                                 double amplitude) {
    PathModel best = assigned(model, path, source, amplitude);
    for (int k = 1; k < kPhases; ++k) {
        PathModel turned =
            assigned(model, path, source, std::polar(amplitude, 2 * kPi * k / kPhases));
        if (cheaper(turned, best)) best = std::move(turned);
    }
    return best;
}

// The path as a source of its own, and as part of each source that it is not in.
std::vector<PathModel> PathSearch::placements(const PathModel& model, Index path,
                                              double amplitude) {
    std::vector<PathModel> options{assigned(model, path, kNewSource, amplitude)};
    for (Index j = 0; j < model.sources(); ++j)
        if (model.gains(path, j) == 0.0) options.push_back(best_phase(model, path, j, amplitude));
    return options;
}

// Distant paths meet only through sidelobes, so the phase between the paths on either side of a
// cut in angle is where the likelihood has most of its local minima.
std::vector<PathModel> PathSearch::with_other_phases(const PathModel& model, int phases) {
    std::vector<PathModel> options;
    if (likelihood_.sensor().states() == 1 || model.sources() == model.paths()) return options;
    std::vector<std::vector<bool>> sides;
    for (const auto& along : model.coordinates.rowwise()) {
        for (const double cut : along) {
            std::vector<bool> side;
            for (const double t : along) side.push_back(t >= cut);
            const auto is_known = [&] { return std::count(sides.begin(), sides.end(), side); };
            if (cut == along.minCoeff() || is_known()) continue;
            side.flip();
            if (is_known()) continue;
            side.flip();
            sides.push_back(side);
        }
    }
    for (const auto& side : sides) {
        for (int k = 1; k < phases; ++k) {
            options.push_back(model);
            for (Index l = 0; l < model.paths(); ++l)
                if (side[l]) options.back().gains.row(l) *= std::polar(1.0, 2 * kPi * k / phases);
            likelihood_.evaluate(options.back());
        }
    }
    return options;
}

PathModel PathSearch::replaced(PathModel model, Index path, double amplitude) {
    model.gains.row(path).setZero();
    drop_silent_sources(model);
    const auto options = placements(model, path, amplitude);
    return *std::min_element(options.begin(), options.end(), [](const auto& a, const auto& b) {
        return penalised(a) < penalised(b);
    });
}

void PathSearch::refine(PathModel& model) const {
    likelihood_.refine(model, kRoughTolerance, kRoughSteps);
}

bool PathSearch::adopt(PathModel& model, PathModel rival) {
    refine(rival);
    if (!(penalised(rival) < penalised(model) - 2 * kRoughTolerance)) return false;
    model = std::move(rival);
    return true;
}

PathModel PathSearch::grown(const PathModel& model, double threshold) {
    const Index path = model.paths();
    const bool is_multimodal =
        likelihood_.counts().maxCoeff() < kFewSnapshots && likelihood_.sensor().states() > 1;
    std::vector<PathModel> options;
    for (const Candidate& next :
         scanner_.candidates(likelihood_, model, beam_powers_, is_multimodal ? 4 : 1)) {
        if (threshold > 0 && next.predicted_fall < threshold / kScoreMargin) continue;
        const PathModel base = extended(model, next.coordinate);
        if (next.source != kNewSource) {
            options.push_back(assigned(base, path, next.source, next.gain));
            continue;
        }
        for (PathModel& option : placements(base, path, std::abs(next.gain)))
            options.push_back(std::move(option));
    }
    if (options.empty()) return {};

    // Joining a source is preferred: it is faster, and `escape_local_minima` can undo it.
    const double lead =
        std::max(0.0, model.cost - std::min_element(options.begin(), options.end(), cheaper)->cost);
    const auto better = [&](const PathModel& a, const PathModel& b) {
        return penalised(a) + kJoiningMargin * lead * a.sources() <
               penalised(b) + kJoiningMargin * lead * b.sources();
    };
    std::stable_sort(options.begin(), options.end(), better);

    // Refine the best start, and the best of the other kind (joined or new source) if it is
    // close.
    const bool joins = options.front().sources() == model.sources();
    const double within_reach = options.front().cost + (joins ? -2 : 0.2 * lead + 2);
    PathModel best;
    Index tried = 0;
    for (PathModel& option : options) {
        const bool is_other_kind = tried == 1 && option.sources() != options.front().sources();
        if (tried && !is_multimodal && !(is_other_kind && option.cost < within_reach)) continue;
        likelihood_.refine(option, kRoughTolerance + 1e-3 * lead, kRoughSteps);
        if (!tried++ || better(option, best)) best = option;
    }
    return is_general(model) ? generalised(best) : best;
}

PathModel PathSearch::grown_at(const PathModel& model, const Point& coordinate) {
    const Index path = model.paths();
    const PathModel base = extended(model, coordinate);
    // The power that one step of scoring would give the path, as if it were alone.
    const Sensor& sensor = likelihood_.sensor();
    double excess = 0, information = 1e-300;
    for (Index i = 0; i < sensor.states(); ++i) {
        const Vector beam = base.beams.col(path).segment(i * sensor.chains, sensor.chains);
        const double norm = beam.squaredNorm(), count = likelihood_.counts()[i];
        excess += count * (beam.dot(likelihood_.covariance(i) * beam).real() - model.noise * norm);
        information += count * norm * norm;
    }
    auto options =
        placements(base, path, std::sqrt(std::max(excess / information, 1e-4 * model.noise)));
    PathModel best = *std::min_element(options.begin(), options.end(), cheaper);
    likelihood_.refine(best, kRoughTolerance, 10, false);
    return best;
}

PathModel PathSearch::generalised(const PathModel& model) {
    if (is_slow(model)) return model;
    // B becomes a full triangle, from the Cholesky factor of a slightly loaded B·Bᴴ.
    Matrix power = model.gains * model.gains.adjoint();
    power.diagonal() *= 1.05;
    PathModel next = model;
    next.gains = power.llt().matrixL();
    for (Index l = 0; l < model.paths(); ++l)
        for (Index j = 0; j <= l; ++j)
            if (next.gains(l, j) == 0.0) next.gains(l, j) = 1e-6 * next.gains(l, l);
    likelihood_.evaluate(next);
    likelihood_.refine(next, kRoughTolerance, 30);
    return next;
}

bool PathSearch::fits(const PathModel& model) {
    return is_within_noise(likelihood_.misfit(model), likelihood_.counts());
}

void PathSearch::escape_local_minima(PathModel& model) {
    if (model.paths() < 2 || is_general(model) || is_slow(model)) return;
    refine(model);
    const auto other_sources = [&] {
        bool changed = false;
        for (Index l = 0; l < model.paths() && (model.sources() > 1 || model.has(kCurvature));
             ++l) {
            auto options = placements(model, l, model.gains.row(l).norm());
            const auto best = std::min_element(options.begin() + 1, options.end(), cheaper);
            const bool is_alone = options.front().sources() == model.sources();
            if (best != options.end() &&
                best->cost < model.cost + 0.02 * (likelihood_.noise_only().cost - model.cost) + 10)
                changed |= adopt(model, *best);
            // Curved paths share many states, so a wrong joining has moved them to suit it.
            if (!is_alone &&
                (cheaper(options.front(), model) ||
                 (model.has(kCurvature) && !has_close_paths(model, likelihood_.sensor().manifold))))
                changed |= adopt(model, options.front());
        }
        return changed;
    };
    const auto other_phases = [&](int phases, double margin) {
        auto options = with_other_phases(model, phases);
        std::sort(options.begin(), options.end(), cheaper);
        for (const PathModel& option : options)
            if (option.cost < model.cost + margin && adopt(model, option)) return true;
        return false;
    };
    const auto other_angles = [&] {
        for (Index l = 0; l < model.paths(); ++l) {
            PathModel rest = without(model, l);
            likelihood_.refine(rest, 1, 6);
            if (adopt(model, grown(rest))) return true;
        }
        return false;
    };
    for (int round = 0; round < kMostRestarts; ++round) {
        if (other_sources() || other_phases(4, 0)) continue;
        // A squinted model is seldom exact, since it knows neither the spectrum nor the delays.
        if (model.has(kBandwidth) || fits(model)) break;
        if (!other_phases(3, std::numeric_limits<double>::infinity()) && !other_angles()) break;
    }
}

void PathSearch::prune(PathModel& model, double threshold) {
    while (model.paths() > 1) {
        // Only a faint path, or one with a neighbour to take its place, can be needless.
        const Point& beamwidth = likelihood_.sensor().manifold.beamwidth;
        const Reals deviations = likelihood_.uncertainty(model).diagonal().cwiseAbs().cwiseSqrt();
        PathModel best;
        for (Index l = 0; l < model.paths(); ++l) {
            const auto own = deviations.segment(l * beamwidth.size(), beamwidth.size());
            if (own.cwiseQuotient(beamwidth).maxCoeff() < kWellDetermined) continue;
            PathModel rest = absorbed(model, l);
            refine(rest);
            if (cheaper(rest, best)) best = std::move(rest);
        }
        if (!(best.cost < model.cost + threshold)) return;
        model = std::move(best);
    }
}

}  // namespace gr::issac
