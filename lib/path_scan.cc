#include <gnuradio/issac/path_scan.h>

#include <algorithm>
#include <cmath>

#include "state_fit.h"

namespace gr::issac {
namespace {

using Eigen::ArrayXd;
using Eigen::ArrayXXd;

constexpr Index kTile = 16;  // points that a state sees or leaves out together
// Standard deviations. A path with a higher score would have been detected, so such a score is a
// model error, and must not dominate a sum over sweeps.
constexpr double kMostEvidence = 6;

Index grid_points(const Manifold& manifold) {
    if (manifold.dimensions() == 2) return 3;
    constexpr double kPointsPerBeamwidth = 4;
    return std::clamp<Index>(kPointsPerBeamwidth * 2 * manifold.reach / manifold.beamwidth[0], 32,
                             16384);
}

}  // namespace

template <class Rows, class Sums>
void PathScanner::View::add(double factor, const Rows& rows, Sums&& sums) const {
    Index at = 0;
    for (const auto& [first, count] : runs) {
        sums.middleRows(first, count) += factor * rows.middleRows(at, count);
        at += count;
    }
}

Grid PathScanner::grid_for(const Manifold& manifold) {
    const Index points = grid_points(manifold);
    return manifold.dimensions() == 2 ? Grid(manifold, points) : Spectrum(manifold, points).grid();
}

PathScanner::PathScanner(const Sensor& sensor, double faint) : views_(sensor.states()) {
    const Manifold& manifold = sensor.manifold;
    // A sweep has no use for a spectrum's table of steering vectors.
    grid_ = sensor.is_digital() ? spectrum_.emplace(manifold, grid_points(manifold)).grid()
                                : grid_for(manifold);
    tabulate_beams(sensor, faint);
    measure_search_space(sensor);
}

// A tile of points at a time, so that no table of all points and all beams is ever held.
void PathScanner::tabulate_beams(const Sensor& sensor, double faint) {
    const Index chains = sensor.chains, states = sensor.states();
    std::vector<std::vector<Complex>> seen(states);
    for (Index first = 0; first < grid_.size(); first += kTile) {
        const Index count = std::min(kTile, grid_.size() - first);
        const Matrix beams =
            sensor.observe(sensor.manifold.steering(grid_.points().middleCols(first, count)));
        ArrayXXd norms(states, count);
        for (Index i = 0; i < states; ++i)
            norms.row(i) = beams.middleRows(i * chains, chains).colwise().squaredNorm();
        const Eigen::RowVectorXd least = faint * norms.colwise().maxCoeff();
        for (Index i = 0; i < states; ++i) {
            if ((norms.row(i) < least.array()).all()) continue;
            auto& runs = views_[i].runs;
            if (runs.empty() || runs.back().first + runs.back().count < first)
                runs.push_back({first, 0});
            runs.back().count += count;
            for (const Complex value : beams.middleRows(i * chains, chains).reshaped())
                seen[i].push_back(value);
        }
    }
    Index offset = 0;
    for (Index i = 0; i < states; ++i) {
        const std::vector<Complex> values = std::move(seen[i]);
        const Eigen::Map<const Matrix> beams(values.data(), chains, values.size() / chains);
        views_[i].beams = {beams.real().transpose(), beams.imag().transpose()};
        views_[i].norms = beams.colwise().squaredNorm();
        views_[i].offset = offset;
        offset += beams.cols();
    }
}

void PathScanner::measure_search_space(const Sensor& sensor) {
    const Index points = grid_.size();
    ArrayXd powers = ArrayXd::Zero(points), energies = powers;
    ArrayXXd overlaps = ArrayXXd::Zero(points, sensor.manifold.dimensions());
    for (const View& view : views_) {
        view.add(1, view.norms, powers);
        view.add(1, view.norms.square(), energies);
        ArrayXd rows = ArrayXd::Constant(points, -1);  // of each point in the view, if any
        view.add(1, ArrayXd::LinSpaced(view.norms.size(), 1, view.norms.size()).round(), rows);
        const Matrix beams = view.beams.real.transpose().binaryExpr(
            view.beams.imag.transpose(), [](double re, double im) { return Complex(re, im); });
        for (Index d = 0; d < overlaps.cols(); ++d)
            for (Index g = 0; g < points; ++g)
                if (const Index own = rows[g], next = rows[grid_.next(g, d)]; own >= 0 && next >= 0)
                    overlaps(g, d) += std::norm(beams.col(own).dot(beams.col(next)));
    }

    // The noise power is estimated too, which takes the part along the identity out of each score.
    const ArrayXd along = powers / std::sqrt(sensor.ranks.sum());
    const ArrayXd length = (energies - along.square()).max(1e-300).sqrt();
    const ArrayXXd arcs = ArrayXXd::NullaryExpr(points, overlaps.cols(), [&](Index g, Index d) {
        const Index next = grid_.next(g, d);
        const double cosine =
            (overlaps(g, d) - along[g] * along[next]) / (length[g] * length[next]);
        return next == g ? 0 : std::acos(std::clamp(cosine, -1.0, 1.0));
    });
    if (arcs.cols() == 1) {
        length_ = arcs.sum();
        return;
    }
    area_ = arcs.rowwise().prod().sum();
    // Half the rim: that of a square, or of a strip as long as a band of one row is.
    double rim = 0;
    for (Index g = 0; g < points; ++g)
        for (Index d = 0; d < 2; ++d) rim += grid_.next(g, d) == g ? arcs(g, 1 - d) : 0;
    length_ = std::max(rim, 2 * std::sqrt(area_));
}

double PathScanner::independent_tests(double level) const {
    return (length_ + area_ * std::sqrt(level / kPi)) / (2 * kPi);
}

ArrayXd PathScanner::beam_powers(const PathLikelihood& likelihood) const {
    const Sensor& sensor = likelihood.sensor();
    if (spectrum_) return spectrum_->on_grid(likelihood.covariance(0));
    ArrayXd powers = ArrayXd::Zero(views_.back().offset + views_.back().norms.size());
    Split products;
    const auto& [real, imag] = products;
    for (Index i = 0; i < sensor.states(); ++i) {
        const View& view = views_[i];
        if (view.runs.empty()) continue;
        times_conjugate(view.beams, likelihood.covariance(i), products);
        for (Index k = 0; k < sensor.chains; ++k)
            powers.segment(view.offset, view.norms.size()) +=
                real.col(k) * view.beams.real.col(k) + imag.col(k) * view.beams.imag.col(k);
    }
    return powers;
}

PathScanner::Scores PathScanner::scores(const PathLikelihood& likelihood, const PathModel& model,
                                        const ArrayXd& beam_powers) const {
    const Index points = grid_.size(), sources = model.sources();
    const double noise = model.noise;
    ArrayXd excess = ArrayXd::Zero(points), information = excess, expected, observed;
    ArrayXXd gradient_real = ArrayXXd::Zero(points, sources), gradient_imag = gradient_real,
             gain_information = gradient_real;
    Split products;
    const auto& [real, imag] = products;
    const Matrix signals = model.signals();
    const Index columns = signals.cols();
    StateFit<> fit;
    Matrix vectors(likelihood.sensor().chains, 3 * columns + sources);

    for (Index i = 0; i < likelihood.sensor().states(); ++i) {
        const double n = likelihood.counts()[i];
        const View& view = views_[i];
        if (n == 0 || view.runs.empty()) continue;
        expected = view.norms;  // becomes σ²·bᴴ·C⁻¹·b
        observed = beam_powers.segment(view.offset, expected.size());  // becomes σ⁴·bᴴ·C⁻¹·R·C⁻¹·b
        if (sources) {
            fit.compare(likelihood, signals, noise, i);
            vectors << fit.signal, fit.filter,
                fit.signal * (fit.filter.adjoint() * fit.filtered) - 2 * fit.filtered,
                fit.gradient.leftCols(sources);
            times_conjugate(view.beams, vectors, products);
            for (Index j = 0; j < columns; ++j) {
                expected -=
                    real.col(j) * real.col(columns + j) + imag.col(j) * imag.col(columns + j);
                observed += real.col(j) * real.col(2 * columns + j) +
                            imag.col(j) * imag.col(2 * columns + j);
            }
            view.add(n, real.rightCols(sources), gradient_real);
            view.add(n, imag.rightCols(sources), gradient_imag);
            for (Index j = 0; j < sources; ++j)
                view.add(n * fit.strength(j, j).real() / noise, expected, gain_information.col(j));
        }
        view.add(n / (noise * noise), observed - noise * expected, excess);
        view.add(n / (noise * noise), expected.square(), information);
    }
    // The floors keep directions that no beam covers from winning by rounding error.
    information += 1e-9 * information.maxCoeff() + 1e-300;
    for (auto column : gain_information.colwise()) column += 1e-4 * column.maxCoeff() + 1e-300;
    return {std::move(excess), std::move(information), std::move(gradient_real),
            std::move(gradient_imag), std::move(gain_information)};
}

Reals PathScanner::evidence(const PathLikelihood& likelihood, const PathModel& model) const {
    const auto [excess, information, gradient_real, gradient_imag, gain_information] =
        scores(likelihood, model, beam_powers(likelihood));
    ArrayXd sum = excess, variance = information;
    for (Index j = 0; j < model.sources(); ++j) {
        // Noise gives a joined path's predicted fall a mean and a variance of 1. Its weight is
        // capped, since a path that is delayed or of another transmitter shows only in its own
        // power.
        const ArrayXd weight = gain_information.col(j).min(2 * information.sqrt());
        const ArrayXd gradient = gradient_real.col(j).square() + gradient_imag.col(j).square();
        sum += weight * (gradient / gain_information.col(j) - 1);
        variance += weight.square();
    }
    return (sum / variance.sqrt()).max(-kMostEvidence).min(kMostEvidence);
}

std::vector<Candidate> PathScanner::candidates(const PathLikelihood& likelihood,
                                               const PathModel& model, const ArrayXd& beam_powers,
                                               Index count) const {
    const auto [excess, information, gradient_real, gradient_imag, gain_information] =
        scores(likelihood, model, beam_powers);
    std::vector<Candidate> found;
    const auto add = [&](const Reals& predicted_fall, Index g, Complex gain, Index source) {
        const Manifold& manifold = likelihood.sensor().manifold;
        const Point top = manifold.moved(grid_.points().col(g), grid_.vertex(predicted_fall, g));
        found.push_back({manifold.confine(top), gain, source, predicted_fall[g]});
    };
    const Reals predicted_fall = excess * excess.abs() / (2 * information);
    const double least = 1e-6 * model.noise;
    for (const Index g : grid_.highest_peaks(predicted_fall, count))
        add(predicted_fall, g, std::sqrt(std::max(excess[g] / information[g], least)), kNewSource);
    for (Index j = 0; j < model.sources(); ++j) {
        const Reals joined = (gradient_real.col(j).square() + gradient_imag.col(j).square()) /
                             gain_information.col(j);
        const Index g = grid_.highest_peaks(joined, 1).front();
        add(joined, g, Complex(-gradient_real(g, j), gradient_imag(g, j)) / gain_information(g, j),
            j);
    }
    return found;
}

}  // namespace gr::issac
