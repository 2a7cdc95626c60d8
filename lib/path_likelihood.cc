#include <gnuradio/issac/path_likelihood.h>

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "path_parameters.h"
#include "state_fit.h"

namespace gr::issac {
namespace {

// The covariances arrive in single precision, so noise further below the signal is not real.
constexpr double kDynamicRange = 1e6;

std::vector<Wave> waves(const Manifold& manifold, const PathModel& model) {
    std::vector<Wave> all;
    for (Index l = 0; l < model.paths(); ++l)
        all.emplace_back(manifold, model.coordinates.col(l), model.wavefronts.col(l));
    return all;
}

}  // namespace

PathLikelihood::PathLikelihood(const Sensor& sensor, Matrix covariances, Reals counts)
    : sensor_(sensor), covariances_(std::move(covariances)), counts_(std::move(counts)) {
    traces_ =
        Reals::NullaryExpr(sensor.states(), [&](Index i) { return covariance(i).trace().real(); });
    const double power = traces_.dot(counts_) / sensor.ranks.dot(counts_);
    covariances_ /= power;
    traces_ /= power;
    noise_floor_ = traces_.maxCoeff() / sensor.chains / kDynamicRange;
    for (Index i = 0; i < sensor.states(); ++i)
        covariances_.middleRows(i * sensor.chains, sensor.chains).diagonal().array() +=
            noise_floor_;
    traces_ += noise_floor_ * sensor.ranks;
}

PathModel PathLikelihood::noise_only() const {
    PathModel model;
    model.noise = traces_.dot(counts_) / sensor_.ranks.dot(counts_);
    model.beams.resize(covariances_.rows(), 0);
    model.cost = sensor_.ranks.dot(counts_) * (std::log(model.noise) + 1);
    return model;
}

void PathLikelihood::locate(PathModel& model) const {
    const Manifold& manifold = sensor_.manifold;
    if (!model.wavefronts.size()) {
        model.beams = sensor_.observe(manifold.steering(model.coordinates));
        return;
    }
    const std::vector<Wave> all = waves(manifold, model);
    Index orders = 1;
    for (const Wave& wave : all) orders = std::max(orders, wave.orders());
    Matrix steering(manifold.elements(), orders * model.paths());
    for (Index l = 0; l < model.paths(); ++l)
        steering(Eigen::indexing::all, Eigen::seqN(l, orders, model.paths())) =
            all[l].steering(orders);
    model.beams = sensor_.observe(steering);
}

// The derivatives of A by the coordinates and then the wavefronts' parameters, for each order in
// turn.
Matrix PathLikelihood::slopes(const PathModel& model) const {
    const Manifold& manifold = sensor_.manifold;
    if (!model.wavefronts.size())
        return manifold.slopes(model.coordinates, manifold.steering(model.coordinates));
    const std::vector<Wave> all = waves(manifold, model);
    const auto entries = free_wavefronts(model);
    const Index orders = model.orders(), count = model.coordinates.size() + entries.size();
    Matrix result(manifold.elements(), orders * count);
    Index at = 0;
    const auto next = [&] {
        return result(Eigen::indexing::all, Eigen::seqN(at++, orders, count));
    };
    for (const Wave& wave : all)
        for (Index d = 0; d < manifold.dimensions(); ++d)
            next() = wave.coordinate_slopes(d, orders);
    for (const auto& [path, parameter] : entries)
        next() = all[path].wavefront_slopes(parameter, orders);
    return result;
}

void PathLikelihood::evaluate(PathModel& model) const {
    const double noise = model.noise, log_noise = std::log(noise);
    const Matrix signals = model.signals();
    const double cost = with_state_fit(sensor_.chains, signals.cols(), [&](auto fit) {
        double sum = kGainPrior * model.gains.squaredNorm();
        for (Index i = 0; i < sensor_.states(); ++i) {
            if (counts_[i] == 0) continue;
            const double log_determinant = fit.predict(*this, signals, noise, i);
            sum += counts_[i] * ((sensor_.ranks[i] - signals.cols()) * log_noise + log_determinant +
                                 (traces_[i] - inner(fit.signal, fit.filtered)) / noise);
        }
        return sum;
    });
    model.cost = std::isfinite(cost) ? cost : std::numeric_limits<double>::infinity();
}

PathLikelihood::Score PathLikelihood::score(const PathModel& model) const {
    return with_state_fit(sensor_.chains, model.sources() * model.orders(),
                          [&](auto fit) { return score(model, fit); });
}

// Every parameter moves G by a sum of "moves", each a column of Z = [Wᴴ·A, Wᴴ·A′] added to one
// column of G. The sums over states are taken for the moves, and mapped to parameters once.
template <class Fit>
PathLikelihood::Score PathLikelihood::score(const PathModel& model, Fit& fit) const {
    const Manifold& manifold = sensor_.manifold;
    const Index paths = model.paths(), sources = model.sources(), chains = sensor_.chains;
    const auto entries = free_gains(model);
    const Index dimensions = manifold.dimensions(), angles = model.coordinates.size();
    const auto wavefronts = free_wavefronts(model);
    const Index geometry = angles + wavefronts.size(), size = geometry + 2 * entries.size() + 1;
    const double noise = model.noise;

    Matrix columns(model.beams.rows(), (paths + geometry) * model.orders());
    columns << model.beams, sensor_.observe(slopes(model));
    std::vector<Index> column_of, source_of;
    struct Term {
        Index parameter, move;
        Complex factor;
    };
    std::vector<Term> terms;
    for (Index k = 0; k < model.orders(); ++k) {
        Index gain = geometry;
        for (const auto& [path, source] : entries) {
            const Index move = column_of.size();
            column_of.push_back(k * paths + path);
            terms.insert(terms.end(), {{gain, move, 1}, {gain + 1, move, {0, 1}}});
            gain += 2;
            for (Index p = 0; p < geometry; ++p) {
                if ((p < angles ? p / dimensions : wavefronts[p - angles].first) != path) continue;
                terms.push_back(
                    {p, static_cast<Index>(column_of.size()), model.gains(path, source)});
                column_of.push_back(model.beams.cols() + k * geometry + p);
            }
            source_of.resize(column_of.size(), k * sources + source);
        }
    }
    const Index moves = column_of.size();

    Vector gradients = Vector::Zero(moves), with_noise = Vector::Zero(moves);
    Matrix plain = Matrix::Zero(moves, moves), conjugated = plain;
    const Matrix signals = model.signals();
    Eigen::Matrix<Complex, Fit::Tall::RowsAtCompileTime, Eigen::Dynamic> z, weighted;
    typename Fit::Wide by_filter, by_core;
    double noise_gradient = 0, noise_fisher = 0;
    for (Index i = 0; i < sensor_.states(); ++i) {
        const double count = counts_[i];
        if (count == 0) continue;
        fit.compare(*this, signals, noise, i);
        z = columns.middleRows(i * chains, chains);
        by_filter.noalias() = fit.filter.adjoint().lazyProduct(z);
        by_core.noalias() = fit.core.lazyProduct(by_filter);
        weighted = (z - fit.signal.lazyProduct(by_filter)) * (count / noise);  // n·C⁻¹·Z
        for (Index a = 0; a < moves; ++a) {
            const Index za = column_of[a], ja = source_of[a];
            gradients[a] += count * fit.gradient.col(ja).dot(z.col(za));
            with_noise[a] += count * noise * by_core(ja, za);
            for (Index b = 0; b <= a; ++b) {
                const Index zb = column_of[b], jb = source_of[b];
                plain(a, b) += count * by_filter(jb, za) * by_filter(ja, zb);
                conjugated(a, b) += z.col(zb).dot(weighted.col(za)) * fit.strength(ja, jb);
            }
        }
        const double whitened_trace = (traces_[i] - inner(fit.signal, fit.filtered)) / noise;
        noise_gradient += count * (sensor_.ranks[i] - fit.strength.trace().real() - whitened_trace +
                                   inner(fit.filter, fit.filtered));
        noise_fisher +=
            count * (sensor_.ranks[i] - signals.cols() + noise * noise * fit.core.squaredNorm());
    }
    plain.triangularView<Eigen::StrictlyUpper>() = plain.transpose();
    conjugated.triangularView<Eigen::StrictlyUpper>() = conjugated.adjoint();

    Score result{Reals::Zero(size), Eigen::MatrixXd::Zero(size, size)};
    for (const auto& [p, a, by_p] : terms) {
        result.gradient[p] += 2 * (by_p * gradients[a]).real();
        result.fisher(p, size - 1) += 2 * (by_p * with_noise[a]).real();
        for (const auto& [q, b, by_q] : terms)
            result.fisher(p, q) +=
                2 * (by_p * (by_q * plain(a, b) + std::conj(by_q) * conjugated(a, b))).real();
    }
    result.gradient[size - 1] = noise_gradient;
    result.fisher.row(size - 1) = result.fisher.col(size - 1).eval();
    result.fisher(size - 1, size - 1) = noise_fisher;

    Index at = geometry;
    for (const auto& [path, source] : entries) {
        result.gradient[at++] += 2 * kGainPrior * model.gains(path, source).real();
        result.gradient[at++] += 2 * kGainPrior * model.gains(path, source).imag();
    }
    // A prior as wide as the range keeps the matrix regular for a path with no power.
    result.fisher.diagonal().head(angles).array() += 1 / (manifold.reach * manifold.reach);
    at = angles;
    for (const auto& [path, parameter] : wavefronts)
        result.fisher.diagonal()[at++] += std::pow(sensor_.limits()[parameter], -2);
    return result;
}

// Pearson's statistic, on the whitened residual's row and column along each source. That is where
// a missing path or a wrong array model shows, and the rest of a large matrix would only add noise.
ChiSquare PathLikelihood::misfit(const PathModel& model) const {
    const Matrix signals = model.signals();
    StateFit<> fit;
    ChiSquare result{0, -static_cast<double>(model.parameters())};
    for (Index i = 0; i < sensor_.states(); ++i) {
        if (counts_[i] == 0) continue;
        fit.compare(*this, signals, model.noise, i);
        const Matrix along = fit.signal.adjoint() * fit.gradient;
        for (Index j = 0; j < model.sources(); ++j) {
            const double strength = fit.strength(j, j).real();
            if (!(strength > 1e-20)) continue;
            const double row =
                model.noise * fit.gradient.col(j).squaredNorm() + along.col(j).squaredNorm();
            result.statistic +=
                counts_[i] * (2 * row - std::norm(along(j, j)) / strength) / strength;
            result.freedom += std::max(0.0, 2 * sensor_.ranks[i] - model.sources());
        }
    }
    return result;
}

Eigen::MatrixXd PathLikelihood::uncertainty(const PathModel& model) const {
    Eigen::MatrixXd fisher = score(model).fisher;
    // The sources' common phases make the matrix singular, but do not touch the coordinates.
    fisher.diagonal() *= 1 + 1e-11;
    const Eigen::MatrixXd first = Eigen::MatrixXd::Identity(
        fisher.rows(), model.coordinates.size() + free_wavefronts(model).size());
    return fisher.ldlt().solve(first).topRows(first.cols());
}

}  // namespace gr::issac
