#include "residuals.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <functional>

#include "state_fit.h"

namespace gr::issac {
namespace {

constexpr double kNearlyExact = 0.99;    // element errors of about 6°
constexpr double kPoorFit = 0.85;        // element errors of about 22°
constexpr double kLeftBySeveral = 0.06;  // of the power; element errors of about 14°
constexpr double kChance = 0.1;          // of a random wavefront being explained as well
constexpr double kElementsPerPath = 8;   // with so many, paths cannot mimic random errors
constexpr Index kFewPaths = 4;  // up to so many that fit are left to the test against chance
// A source counts towards the rank above this share of the noise, and of all sources' power.
constexpr double kLeastOverNoise = 0.5;
constexpr double kLeastShare = 0.003;

// Whether the paths' parameters, three each, are few enough to be tested by the elements.
bool is_sparse(const PathModel& model, const Manifold& manifold) {
    return 3 * model.paths() <= manifold.elements() + 2;
}

// Distant paths of one source make its level ripple over the elements. If many paths sum to
// a flat level, they are fitting one wave on elements with phase errors.
bool mimics_phase_errors(const Manifold& manifold, const PathModel& model) {
    constexpr double kResolved = 0.8;  // beamwidths
    constexpr double kClearRipple =
        0.15;                       // the level's relative variance that such paths must give
    constexpr double kFlat = 0.02;  // of that expected variance
    if (manifold.shape == Shape::kMeasured) return false;
    for (const auto& gains : model.gains.colwise()) {
        if (3 * (gains.array() != 0.0).count() <= manifold.elements()) continue;
        const Eigen::ArrayXd levels = (manifold.steering(model.coordinates) * gains)
                                          .cwiseQuotient(manifold.response)
                                          .cwiseAbs2();
        Index top;
        const double strongest = gains.cwiseAbs2().maxCoeff(&top);
        double ripple = 0;
        for (Index l = 0; l < model.paths(); ++l)
            if (manifold.separation(model.coordinates.col(l), model.coordinates.col(top)) >
                kResolved)
                ripple += 2 * strongest * std::norm(gains[l]);
        const double mean = levels.mean();
        if (ripple > kClearRipple * mean * mean && (levels - mean).square().mean() < kFlat * ripple)
            return true;
    }
    return false;
}

template <class Fit>
Residuals summed_residuals(const PathLikelihood& likelihood, const PathModel& model, Fit& fit) {
    const Sensor& sensor = likelihood.sensor();
    const Matrix signals = model.signals();
    const Index chains = sensor.chains, sources = model.sources();
    const double noise = model.noise;
    Residuals result{};
    CovarianceMatch& sums = result.match;
    ChiSquare all{0, -static_cast<double>(model.parameters())};
    // Rows: the statistic, its freedom, the power, and the highest strength.
    Eigen::ArrayXXd weighted = Eigen::ArrayXXd::Zero(4, sources);
    Eigen::ArrayXXd floors = Eigen::ArrayXXd::Zero(chains, 2);  // each chain's score and variance
    double ranks = 0, traces = 0, powers = 0, variance = 0;
    typename Fit::Square along, gram;
    typename Fit::Tall returned;

    for (Index i = 0; i < sensor.states(); ++i) {
        const double n = likelihood.counts()[i], rank = sensor.ranks[i];
        if (n == 0) continue;
        const auto covariance = likelihood.covariance(i);
        Eigen::Ref<Eigen::ArrayXd> scores = floors.col(0), variances = floors.col(1);
        if (!sources) {
            if (rank < chains) continue;
            scores += n * (covariance.diagonal().real().array() / noise - 1);
            variances += n;
            continue;
        }
        fit.compare(likelihood, signals, noise, i);
        along.noalias() = fit.signal.adjoint().lazyProduct(fit.gradient);
        for (Index j = 0; j < sources; ++j) {
            const double strength = fit.strength(j, j).real();
            if (!(strength > 1e-20)) continue;
            const double row =
                noise * fit.gradient.col(j).squaredNorm() + along.col(j).squaredNorm();
            const double statistic = n * (2 * row - std::norm(along(j, j)) / strength) / strength;
            const double freedom = std::max(0.0, 2 * rank - sources);
            all.statistic += statistic;
            all.freedom += freedom;
            weighted.col(j).head<3>() +=
                strength *
                Eigen::Array3d(statistic, freedom, n * strength * fit.signal.col(j).squaredNorm());
            weighted(3, j) = std::max(weighted(3, j), strength);
        }

        along.noalias() = fit.filter.adjoint().lazyProduct(fit.filtered);
        returned = fit.signal.lazyProduct(along) - 2 * fit.filtered;
        for (Index k = 0; k < chains && rank == chains; ++k) {
            const double kept = 1 - inner(fit.signal.row(k), fit.filter.row(k));
            const double left = covariance(k, k).real() + inner(fit.signal.row(k), returned.row(k));
            scores[k] += n * (left / noise - kept);
            variances[k] += n * kept * kept;
        }

        // R·G = R·F·(σ²·I + Gᴴ·G)
        gram.noalias() = fit.signal.adjoint().lazyProduct(fit.signal);
        returned = fit.filtered.lazyProduct(gram) + noise * fit.filtered;
        const double power = gram.trace().real(), energy = gram.squaredNorm();
        sums.measured += n * covariance.squaredNorm();
        sums.shared += n * inner(fit.signal, returned);
        sums.modelled += n * energy;
        ranks += n * rank;
        traces += n * covariance.trace().real();
        powers += n * power;
        const auto add_scatter = [&](double dimensions, double sign) {
            const double square = energy + noise * (2 * power + dimensions * noise);
            sums.scatter += sign * std::pow(power + dimensions * noise, 2);
            variance += sign * 2 * square * square * (1 + 3 / n);
        };
        add_scatter(rank, 1);
        // One state's own powers are fitted exactly, so they leave no scatter.
        if (sensor.states() == 1 && sources < rank) add_scatter(sources, -1);
    }

    const Reals& counts = likelihood.counts();
    const double unevenness = (floors.col(0).square() / floors.col(1).max(1e-300)).sum();
    result.has_uneven_noise = chains > 1 && unevenness > (chains + 4 * std::sqrt(2 * chains) + 4) *
                                                             (1 + 3 / counts.sum());
    result.fits = is_within_noise(all, counts);
    if (!sources) return result;

    sums.measured -= traces * traces / ranks;
    sums.shared -= traces * powers / ranks;
    sums.modelled -= powers * powers / ranks;
    sums.spread = std::sqrt(std::max(variance, 0.0));
    const Eigen::Array3d totals =
        (weighted.topRows<3>().rowwise() / weighted.row(3).max(1e-300)).rowwise().sum();
    // Errors of the elements have no more freedom than that, however many states repeat them.
    const double freedom =
        result.fits || sensor.states() == 1
            ? totals[1]
            : std::min<double>(totals[1], sources * (2 * sensor.manifold.elements() - sources));
    result.weighted = {totals[0], freedom - model.parameters()};
    // A source of many paths can stand for one channel's noise.
    if (sensor.states() == 1 && sources > 1 && !is_sparse(model, sensor.manifold))
        result.has_uneven_noise = true;
    // A sweep shows only the errors that fall in the states that receive a source.
    const double unseen = std::clamp((all.freedom + model.parameters()) / totals[1] - 1, 0.0, 3.0);
    const double misfit = std::max(totals[0], result.weighted.freedom) +
                          (result.fits ? 0 : unseen * std::max(totals[0] - totals[1], 0.0));
    result.unexplained = misfit * noise / (2 * totals[2] + 1e-300);
    return result;
}

}  // namespace

double CovarianceMatch::residual() const {
    return measured - (shared > 0 ? shared * shared / modelled : 0);
}

double CovarianceMatch::fit() const {
    // Single precision, and the fit's own tolerance, leave a little too.
    const double excess = residual() - scatter - 2 * spread - 1e-6 * measured;
    if (!(excess > 0)) return 1;
    const double explained = measured - residual();
    return std::sqrt(explained / (explained + excess));
}

FitStatus CovarianceMatch::status() const {
    if (!is_rejected()) return FitStatus::kGood;
    const double share = fit();
    return share < kPoorFit       ? FitStatus::kPoor
           : share < kNearlyExact ? FitStatus::kImpaired
                                  : FitStatus::kGood;
}

Index rank_of(const PathModel& model) {
    if ((model.gains.array() != 0.0).count() == model.paths()) return model.sources();
    const Matrix signals = model.signals().leftCols(model.sources());
    Matrix gram = signals.adjoint().lazyProduct(signals);
    const double least = std::max(kLeastOverNoise * model.noise, kLeastShare * gram.trace().real());
    Index rank = 0;
    for (Index k; rank < gram.rows() && gram.diagonal().real().maxCoeff(&k) > least; ++rank) {
        const Vector column = gram.col(k) / std::sqrt(gram(k, k).real());
        gram -= column.lazyProduct(column.adjoint());
    }
    return std::max<Index>(rank, 1);
}

bool is_within_noise(const ChiSquare& misfit, const Reals& counts) {
    // Few snapshots give the statistic a longer tail than chi-squared has.
    const double spread = 2 * std::max(misfit.freedom, 1.0) * (1 + 3 / counts.maxCoeff());
    return misfit.statistic < misfit.freedom + 3 * std::sqrt(spread) + 4;
}

Residuals residuals_of(const PathLikelihood& likelihood, const PathModel& model) {
    const bool is_small = likelihood.sensor().chains == 4;
    if (is_small && model.sources() * model.orders() == 1) {
        StateFit<4, 1> fit;
        return summed_residuals(likelihood, model, fit);
    }
    StateFit<> fit;
    return summed_residuals(likelihood, model, fit);
}

double chain_phase_gain(const PathLikelihood& likelihood, const PathModel& model) {
    const Index chains = likelihood.sensor().chains;
    if (likelihood.sensor().states() == 1 || chains == 1 || !model.paths()) return 0;
    // With chain k's samples turned by tₖ*, the cost is a constant less tᴴ·Q·t. Each source is
    // taken as if it were alone.
    const Matrix signals = model.signals();
    Matrix form = Matrix::Zero(chains, chains);
    for (Index i = 0; i < likelihood.sensor().states(); ++i) {
        const auto covariance = likelihood.covariance(i);
        const auto state = signals.middleRows(i * chains, chains);
        if (model.orders() > 1) {  // too many columns for that, so Q is taken from C⁻¹ itself
            Matrix modelled = state * state.adjoint();
            modelled.diagonal().array() += model.noise;
            const Matrix inverse = modelled.llt().solve(Matrix::Identity(chains, chains));
            form -= Matrix((likelihood.counts()[i] * covariance.cwiseProduct(inverse.conjugate()))
                               .triangularView<Eigen::StrictlyLower>());
            continue;
        }
        Matrix rest;
        if (model.sources() > 1) rest = state.lazyProduct(state.adjoint());
        for (Index j = 0; j < model.sources(); ++j) {
            const auto signal = state.col(j);
            const double weight =
                likelihood.counts()[i] / (model.noise * (model.noise + signal.squaredNorm()));
            for (Index l = 0; l < chains; ++l)
                for (Index k = l + 1; k < chains; ++k) {
                    const Complex own = signal[k] * std::conj(signal[l]);
                    const Complex others = rest.size() ? rest(k, l) - own : 0;
                    form(k, l) += weight * (covariance(k, l) - others) * std::conj(own);
                }
        }
    }
    form += form.adjoint().eval();
    Vector turns = Vector::Ones(chains);
    for (int round = 0; round < 3; ++round)
        for (Index k = 0; k < chains; ++k) {
            const Complex gradient = form.col(k).dot(turns);
            if (std::norm(gradient) > 0) turns[k] = gradient / std::sqrt(std::norm(gradient));
        }
    const double gain = (turns.dot(form.lazyProduct(turns)) - form.sum()).real();
    const double half = (chains - 1) / 2.0;
    return gain > half + 3 * std::sqrt(half) + 3 ? gain : 0;
}

bool is_poor(const PathScanner& scanner, const PathLikelihood& likelihood, const PathModel& model,
             const Residuals& residuals) {
    if (!model.paths()) return false;
    if (residuals.match.status() == FitStatus::kPoor) return true;
    const Manifold& manifold = likelihood.sensor().manifold;
    const double elements = manifold.elements();
    if (mimics_phase_errors(manifold, model)) return true;
    if (residuals.fits && is_sparse(model, manifold)) return false;
    const Index rank = rank_of(model);
    if (rank >= model.paths() && (residuals.fits || likelihood.sensor().states() == 1))
        return false;

    Reals shares = model.gains.rowwise().squaredNorm() / model.gains.squaredNorm();
    std::sort(shares.begin(), shares.end(), std::greater<>());
    // The same holds on a large array if the further paths are only faint echoes.
    const bool is_large =
        likelihood.sensor().states() == 1 && kElementsPerPath * model.paths() <= elements;
    if (is_large && shares.tail(model.paths() - rank).sum() < kLeftBySeveral) return false;

    // Several paths that still leave a good part unexplained are one path and wrong elements.
    const Index trusted = std::max(std::min((elements + 2) / 3, 4.0), elements / kElementsPerPath);
    const double spare = shares.tail(std::max<Index>(model.paths() - trusted, 0)).sum();
    const bool is_dense = 2 * model.paths() >= elements && model.paths() > kFewPaths;
    if (model.paths() > 1 && (!residuals.fits || is_dense) &&
        spare + (residuals.fits ? 0 : residuals.unexplained) > kLeftBySeveral)
        return true;
    if (rank >= model.paths()) return residuals.unexplained > 1 - kPoorFit;

    // The fit is trusted if its strongest few paths would seldom explain a random wavefront so
    // well.
    const bool is_general = (model.gains.array() != 0.0).count() > model.paths();
    const Index ranges = (model.wavefronts.row(kCurvature).array() != 0).count();
    double log_choices = 0;
    for (Index paths = 1; paths <= model.paths(); ++paths) {
        log_choices += std::log((6 * scanner.independent_tests(5) + 2) / paths);
        const double left = residuals.unexplained + shares.tail(model.paths() - paths).sum();
        if (paths <= rank) {
            if (paths == rank && left < 1 - kPoorFit) return false;
            continue;
        }
        const double gains = (paths - rank) * (is_general ? rank : 1);
        const double freedom =
            rank * (elements - rank) - gains - (paths * manifold.dimensions() + ranges) / 2.0;
        // Only the weakest source's wavefront need be wrong.
        if (freedom >= 1 && log_choices + freedom / rank * std::log(left) < std::log(kChance))
            return false;
    }
    return true;
}

}  // namespace gr::issac
