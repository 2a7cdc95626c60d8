#include <gnuradio/issac/linalg.h>
#include <gnuradio/issac/spectrum.h>

#include <Eigen/LU>
#include <algorithm>
#include <functional>
#include <unsupported/Eigen/FFT>

namespace gr::issac {
namespace {

constexpr Index kLongestWithoutFft = 12;

// Climbs to the nearby maximum through parabolas over shrinking intervals.
template <class Height>
std::pair<double, double> climb(const Height& height, double at, double interval) {
    double top = height(at);
    for (int round = 0; round < 3; ++round, interval /= 8) {
        const double left = height(at - interval), right = height(at + interval);
        const double bend = 2 * top - left - right;
        if (!(bend > 0)) break;
        at += interval * std::clamp((right - left) / (2 * bend), -1.0, 1.0);
        top = height(at);
    }
    return {top, at};
}

// The same in two coordinates, through paraboloids, and never out of the range.
template <class Height>
std::pair<double, Point> climb(const Height& height, const Manifold& manifold, Point at,
                               Point interval) {
    double top = height(at);
    for (int round = 0, shrunk = 0; round < 20 && shrunk < 4; ++round) {
        const auto beside = [&](double s, double t) {
            return manifold.moved(at, Eigen::Vector2d(s * interval[0], t * interval[1]));
        };
        const Eigen::Array2d before(height(beside(-1, 0)), height(beside(0, -1)));
        const Eigen::Array2d after(height(beside(1, 0)), height(beside(0, 1)));
        const Eigen::Vector2d slope = (after - before) / 2, bend = 2 * top - before - after;
        const double twist = top - (height(beside(1, 1)) + height(beside(-1, -1)) + bend.sum()) / 2;
        const Eigen::Matrix2d curve =
            (Eigen::Matrix2d() << bend[0], twist, twist, bend[1]).finished();
        const bool is_cap = bend[0] > 0 && curve.determinant() > 0;
        Eigen::Vector2d step = is_cap ? (curve.inverse() * slope).eval() : slope.normalized();
        const double length = step.norm();
        step /= std::max(1.0, length);
        const Point next = manifold.confine(beside(step[0], step[1]));
        const double higher = height(next);
        if (!(higher > top) || length < 0.5) interval /= 6, ++shrunk;
        if (higher > top) top = higher, at = next;
    }
    return {top, at};
}

}  // namespace

Spectrum::Spectrum(Manifold manifold, Index points) : manifold_(std::move(manifold)) {
    const double reach = manifold_.reach, pitch = std::abs(manifold_.spacing);
    const Index elements = manifold_.elements();
    const bool periodic = manifold_.is_periodic();
    if (pitch > 0 && elements > kLongestWithoutFft) {
        // The grid is the FFT's bins that lie within the range.
        for (fft_size_ = 4;
             fft_size_ * 2 * pitch * reach < points - 0.5 || fft_size_ < 2 * elements;)
            fft_size_ *= 2;
        const Index half = std::floor(fft_size_ * pitch * reach + 1e-6);
        const Index count = std::min(fft_size_, 2 * half + 1);
        grid_ = {Reals::LinSpaced(count, -half, count - 1 - half) / (fft_size_ * pitch), periodic};
        return;
    }
    if (manifold_.dimensions() == 2)
        grid_ = Grid(manifold_, points);
    else
        grid_ = {Reals::LinSpaced(points + 1, -reach, reach).head(points + !periodic), periodic};
    if (pitch == 0) {
        steering_ = manifold_.steering(grid_.points());
        return;
    }
    waves_.resize(grid_.size(), 2 * (elements - 1));
    for (Index lag = 1; lag < elements; ++lag) {
        const Eigen::ArrayXd phases =
            2 * kPi * manifold_.spacing * lag * grid_.points().transpose();
        waves_.col(2 * lag - 2) = 2 * phases.cos();
        waves_.col(2 * lag - 1) = -2 * phases.sin();
    }
}

Vector Spectrum::lags(const Matrix& form) const {
    const Vector& gain = manifold_.response;
    Vector lags = Vector::Zero(form.rows());
    for (Index j = 0; j < form.cols(); ++j)
        for (Index i = 0; i <= j; ++i) lags[j - i] += std::conj(gain[i]) * form(i, j) * gain[j];
    return lags;
}

Reals Spectrum::from_lags(const Vector& lags) const {
    if (!fft_size_) {
        const Eigen::Map<const Reals> parts(reinterpret_cast<const double*>(lags.data() + 1),
                                            waves_.cols());
        Reals values = Reals::Constant(grid_.size(), lags[0].real());
        values.noalias() += waves_ * parts;
        return values;
    }
    thread_local Eigen::FFT<double> fft;
    fft.SetFlag(fft.Unscaled);
    Vector half = Vector::Zero(fft_size_ / 2 + 1);
    half.head(lags.size()) = manifold_.spacing > 0 ? lags : Vector(lags.conjugate());
    Reals bins(fft_size_), values(grid_.size());
    fft.inv(bins.data(), half.data(), fft_size_);
    const Index negative = grid_.size() / 2;
    values << bins.tail(negative), bins.head(grid_.size() - negative);
    return values;
}

Reals Spectrum::on_grid(const Matrix& form) const {
    if (manifold_.spacing != 0) return from_lags(lags(form));
    return steering_.conjugate()
        .cwiseProduct(adjoint_times(form, steering_))
        .colwise()
        .sum()
        .real();
}

Points Spectrum::peaks_in_two(const Matrix& form, Index count) const {
    const auto height = [&](const Point& point) {
        const Vector a = manifold_.steering(point);
        return a.dot(form * a).real();
    };
    // A ridge, or an alias at the range's edge, shows one peak at several points of the grid.
    std::vector<std::pair<double, Point>> tops;
    for (const Index g : grid_.highest_peaks(on_grid(form), 4 * count + 4)) {
        const auto top = climb(height, manifold_, grid_.points().col(g), grid_.step());
        const auto is_same = [&](const auto& other) {
            return manifold_.separation(top.second, other.second) < 0.05;
        };
        if (std::none_of(tops.begin(), tops.end(), is_same)) tops.push_back(top);
        if (static_cast<Index>(tops.size()) > count + 1) break;
    }
    std::stable_sort(tops.begin(), tops.end(),
                     [](const auto& a, const auto& b) { return a.first > b.first; });
    Points found(2, count);
    for (Index l = 0; l < count; ++l) found.col(l) = tops[l % tops.size()].second;
    return found;
}

Points Spectrum::peaks(const Matrix& form, Index count) const {
    if (manifold_.dimensions() == 2) return peaks_in_two(form, count);
    const bool uniform = manifold_.spacing != 0;
    const Vector sums = uniform ? lags(form) : Vector();
    const auto height = [&](double t) {
        if (!uniform) {
            const Vector a = manifold_.steering(Reals::Constant(1, t));
            return a.dot(form * a).real();
        }
        const Complex turn = std::polar(1.0, 2 * kPi * manifold_.spacing * t);
        Complex sum = 0;
        for (Index lag = sums.size() - 1; lag > 0; --lag) sum = (sum + sums[lag]) * turn;
        return sums[0].real() + 2 * sum.real();
    };

    // One peak more than asked for, since refining can change their order.
    std::vector<std::pair<double, double>> tops;
    const Reals values = uniform ? from_lags(sums) : on_grid(form);
    for (const Index g : grid_.highest_peaks(values, count + 1))
        tops.push_back(climb(height, grid_.points()(0, g), grid_.step()[0]));
    std::sort(tops.begin(), tops.end(), std::greater<>());
    Points found(1, count);
    for (Index l = 0; l < count; ++l)
        found.col(l) = manifold_.confine(Point::Constant(1, tops[l % tops.size()].second));
    return found;
}

}  // namespace gr::issac
