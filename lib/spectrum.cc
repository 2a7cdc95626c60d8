#include <gnuradio/issac/linalg.h>
#include <gnuradio/issac/spectrum.h>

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

}  // namespace

std::vector<Index> highest_peaks(const Reals& values, bool periodic, Index count) {
    const Index last = values.size() - 1;
    std::vector<Index> peaks;
    for (Index g = 1; g < last; ++g)
        if (values[g] > values[g - 1] && values[g] >= values[g + 1]) peaks.push_back(g);
    if (values[0] >= values[1] && (!periodic || values[0] > values[last])) peaks.push_back(0);
    if (values[last] > values[last - 1] && (!periodic || values[last] >= values[0]))
        peaks.push_back(last);
    if (peaks.empty()) peaks.push_back(0);
    const auto kept = peaks.begin() + std::min<Index>(count, peaks.size());
    std::partial_sort(peaks.begin(), kept, peaks.end(),
                      [&](Index a, Index b) { return values[a] > values[b]; });
    peaks.erase(kept, peaks.end());
    return peaks;
}

Spectrum::Spectrum(Manifold manifold, Index points) : manifold_(std::move(manifold)) {
    const double reach = manifold_.reach, pitch = std::abs(manifold_.spacing);
    const Index elements = manifold_.elements();
    if (pitch > 0 && elements > kLongestWithoutFft) {
        // The grid is the FFT's bins that lie within the range.
        for (fft_size_ = 4;
             fft_size_ * 2 * pitch * reach < points - 0.5 || fft_size_ < 2 * elements;)
            fft_size_ *= 2;
        const Index half = std::floor(fft_size_ * pitch * reach + 1e-6);
        const Index count = std::min(fft_size_, 2 * half + 1);
        grid_ = Reals::LinSpaced(count, -half, count - 1 - half) / (fft_size_ * pitch);
        return;
    }
    grid_ = Reals::LinSpaced(points + 1, -reach, reach).head(points + !manifold_.is_periodic());
    if (pitch == 0) {
        steering_ = manifold_.steering(grid_);
        return;
    }
    waves_.resize(grid_.size(), 2 * (elements - 1));
    for (Index lag = 1; lag < elements; ++lag) {
        const Eigen::ArrayXd phases = 2 * kPi * manifold_.spacing * lag * grid_;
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

Reals Spectrum::peaks(const Matrix& form, Index count) const {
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
    for (const Index g : highest_peaks(values, manifold_.is_periodic(), count + 1))
        tops.push_back(climb(height, grid_[g], grid_[1] - grid_[0]));
    std::sort(tops.begin(), tops.end(), std::greater<>());
    return Reals::NullaryExpr(
        count, [&](Index l) { return manifold_.confine(tops[l % tops.size()].second); });
}

}  // namespace gr::issac
