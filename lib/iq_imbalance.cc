#include "iq_imbalance.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::issac {
namespace {

constexpr double kLoading = 1e-6;      // of the mean power; the sums have single precision
constexpr double kLargestImage = 0.3;  // 10 dB down; beyond that the signal itself is not circular

// A sum of so many unit exponentials exceeds this about once in 10,000 times.
double chi_square_limit(Index terms) { return terms + 4 * std::sqrt(terms) + 5; }

template <class Square>
void load(Square& covariance) {
    covariance.diagonal().array() +=
        kLoading * covariance.trace().real() / covariance.rows() + 1e-300;
}

double invert(Matrix& covariance) {
    load(covariance);
    const Eigen::LLT<Matrix> factor(covariance);
    covariance = factor.solve(Matrix::Identity(covariance.rows(), covariance.cols()));
    return 2 * factor.matrixLLT().diagonal().real().array().log().sum();
}
using gr::issac::invert;

// The Gaussian likelihood of z = x − ε∘x*, with any covariance in each state. Unlike each
// channel's own E[x²], it tells an image from the chance non-circularity of strong signals.
template <class Square, class Column>
class ImageFit {
public:
    ImageFit(const std::vector<Sums>& states, Index channels)
        : states_(states), channels_(channels) {}

    // ε from each channel alone, which is a start within the reach of `step` at any SNR.
    Column rough() const {
        Column plain = Column::Zero(channels_), power = Column::Constant(channels_, 1e-300);
        for (const Sums& sums : states_)
            for (Index k = 0; k < channels_ && is_usable(sums); ++k) {
                const Complex total = sums.total(k);
                plain[k] += sums.plain(k, k) - total * total / double(sums.count());
                power[k] += sums.outer(k, k) - std::norm(total) / sums.count();
            }
        return plain.cwiseQuotient(2 * power);
    }

    // Moves ε to the best for the covariances that it gives now, and returns the cost before.
    double step(Column& images) {
        Square hessian = Square::Zero(channels_, channels_);
        Column gradient = Column::Zero(channels_);
        double cost = 0, samples = 0;
        mean_strength = largest_condition = 0;
        const bool is_nominal = (images.array() == 0.0).all();
        for (const Sums& sums : states_) {
            if (!is_usable(sums)) continue;
            const double n = sums.count();
            const Square outer = centred<Square>(sums, channels_);
            const Square plain = centred<Square>(sums, channels_, true);
            Square weight = outer;
            for (Index j = 0; j < channels_ && !is_nominal; ++j)
                for (Index i = 0; i < channels_; ++i)
                    weight(i, j) += images[i] * std::conj(outer(i, j) * images[j] - plain(i, j)) -
                                    plain(i, j) * std::conj(images[j]);
            cost += n * invert(weight);
            samples += n;
            double mean = 0;
            for (Index j = 0; j < channels_; ++j) {
                Complex weighted = 0;
                for (Index i = 0; i < channels_; ++i) {
                    hessian(i, j) += n * weight(i, j) * outer(i, j);
                    gradient[i] += n * weight(i, j) * plain(i, j);
                    weighted += std::conj(sums.total(i)) * weight(i, j);
                }
                mean += (weighted * sums.total(j)).real() / n;
                largest_condition =
                    std::max(largest_condition, weight(j, j).real() * outer(j, j).real());
            }
            mean_strength += mean;
        }
        cost += samples * images.squaredNorm();  // the Jacobian
        hessian.diagonal().array() += samples + 1e-300;
        images = hessian.llt().solve(gradient);
        // The predicted fall in cost, without the part that only turns a signal into itself.
        strength = images.dot(gradient).real() - 2 * samples * images.squaredNorm();
        return cost;
    }

    bool is_usable(const Sums& sums) const { return sums.count() >= 4 * channels_ + 8; }

    double strength = 0;           // of the images outside the signals' own space, in nats
    double mean_strength = 0;      // Σ n·mᴴ·R⁻¹·m
    double largest_condition = 0;  // of a channel: its power over what the others cannot predict

private:
    const std::vector<Sums>& states_;
    Index channels_;
};

template <class Square, class Column>
Vector fitted_images(const std::vector<Sums>& states, Index channels, double span) {
    ImageFit<Square, Column> fit(states, channels);
    Column images = Column::Zero(channels), other = fit.rough();
    double cost = fit.step(images);
    if (fit.step(other) < cost) images = other;
    for (int round = 0; round < 12; ++round) {
        const double before = std::exchange(cost, fit.step(images));
        if (!(before - cost > 0.5)) break;
    }
    const bool is_real = fit.strength > span * chi_square_limit(channels) &&
                         images.cwiseAbs().maxCoeff() < kLargestImage;
    return is_real ? Vector(images) : Vector();
}

// Σ n·|m|²/σ² over the channels from `first` on.
double mean_strength(const std::vector<Sums>& states, Index first) {
    double strength = 0;
    for (const Sums& sums : states)
        for (Index k = first; k < sums.channels() && sums.count() > 1; ++k) {
            const double steady = std::norm(sums.total(k)) / sums.count();
            const double power = sums.outer(k, k).real();
            strength += sums.count() * steady / (power - (1 - kLoading) * steady + 1e-300);
        }
    return strength;
}

}  // namespace

// Gauss-Jordan, which needs no pivoting on a positive definite matrix.
double invert(FewSquare& matrix) {
    load(matrix);
    const Index size = matrix.rows();
    const double level = matrix.trace().real();
    double determinant = 1;
    for (Index k = 0; k < size; ++k) {
        const double pivot = matrix(k, k).real(), inverse = 1 / pivot;
        determinant *= pivot / level;
        matrix(k, k) = 1;
        for (Index i = 0; i < size; ++i) matrix(i, k) *= inverse;
        for (Index j = 0; j < size; ++j) {
            if (j == k) continue;
            const Complex factor = std::exchange(matrix(k, j), 0);
            for (Index i = 0; i < size; ++i) matrix(i, j) -= factor * matrix(i, k);
        }
    }
    return std::log(determinant) + size * std::log(level);
}

DcAndImages find_dc_and_images(const std::vector<Sums>& states, double span) {
    // The first few channels say whether all are worth the work.
    const Index channels = states.front().channels(), few = std::min<Index>(channels, kFew);
    ImageFit<FewSquare, FewVector> fit(states, few);
    Index usable = 0, most = 0;
    for (const Sums& sums : states) {
        usable += fit.is_usable(sums);
        most = std::max(most, sums.count());
    }
    DcAndImages found;
    const Index size = states.size();
    if (!usable) {
        found.has_mean =
            most >= 8 && mean_strength(states, 0) > 1.5 * span * chi_square_limit(size * channels);
        return found;
    }
    FewVector images = FewVector::Zero(few);
    const double cost = fit.step(images);
    found.has_mean =
        fit.mean_strength > span * chi_square_limit(usable * few) * (1 + 2.0 * few / most) ||
        (channels > few &&
         mean_strength(states, few) > span * chi_square_limit(size) * (channels - few));
    bool has_images = fit.strength > span * chi_square_limit(few) / 2;
    // An image far above the noise is fitted as a source, so that test misses it.
    if (!has_images && fit.largest_condition > 0.1 * most)
        has_images = fit.step(images = fit.rough()) < cost;
    if (has_images && channels > 1)
        found.images = channels == few ? fitted_images<FewSquare, FewVector>(states, channels, span)
                                       : fitted_images<Matrix, Vector>(states, channels, span);
    return found;
}

}  // namespace gr::issac
