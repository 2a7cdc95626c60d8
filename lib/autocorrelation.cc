#include "autocorrelation.h"

#include <algorithm>
#include <cmath>

namespace gr::issac {
namespace {

constexpr double kCorrelated = 10;  // n·|ρ(1)|², which white samples exceed with probability e⁻¹⁰
constexpr double kDecorrelated = 0.1;  // |ρ|²; the sum runs to four times the first such lag
constexpr Index kLongestLag = 256;
constexpr double kLeastSkew = 0.25;  // samples

Complex correlation(const Series& series, Index lag) {
    const Index size = series.size() - lag;
    return series.head(size).dot(series.tail(size));
}

}  // namespace

std::pair<double, double> correlation_lengths(const Series& a, const Series& b) {
    if (a.size() < kFewestSamples) return {1, 1};
    const double energy = a.squaredNorm(), other = b.squaredNorm() + 1e-30;
    if (!(a.size() * std::norm(correlation(a, 1)) > kCorrelated * energy * energy)) return {1, 1};
    double own = 1, shared = 1;
    Index last = 0, lag = 1;
    for (; lag <= (last ? last : std::min<Index>(a.size() / 8, kLongestLag)); ++lag) {
        const Complex rho = correlation(a, lag) / energy;
        own += 2 * std::norm(rho);
        if (lag < b.size()) shared += 2 * (rho * std::conj(correlation(b, lag))).real() / other;
        if (!last && std::norm(rho) < kDecorrelated) last = std::min(4 * lag, a.size() / 2);
    }
    if (!last) return {1, 1};
    own /= 1 + 2.0 * last / a.size();  // each lag's own scatter adds to the sum
    return {std::max(own, 1.001), std::clamp(shared, 0.5, 2 * own)};
}

bool is_skewed(const SamplesIn& samples, const Series& signal, double signal_span, double span) {
    // The slope is the envelope's, over a reach that lifts it out of the noise.
    const Index reach =
        std::clamp<Index>(signal_span / 2, 1, std::min<Index>(16, signal.size() / 8));
    const Index size = signal.size() - 2 * reach;
    const Sample turn = std::polar(1.0f, float(std::arg(correlation(signal, reach))));
    const Series level = signal.segment(reach, size).normalized();
    Series slope =
        (signal.tail(size) * std::conj(turn) - signal.head(size) * turn) / (2 * signal.norm());
    slope -= level * level.dot(slope);
    const double spread = slope.norm();
    const auto rows = samples.middleRows(reach, size);
    const Vector along = (rows.transpose() * level.conjugate()).cast<Complex>();
    Vector across = (rows.transpose() * slope.conjugate()).cast<Complex>() / spread;
    const double power = along.squaredNorm();
    across -= along * (along.dot(across) / power);
    double real = 0, imag = 0;
    for (Index k = 0; k < along.size(); ++k) {
        const Complex turned = across[k] * std::polar(1.0, -std::arg(along[k]));
        real += turned.real() * turned.real();
        imag += turned.imag() * turned.imag();
    }
    const double rest = rows.template cast<Complex>().squaredNorm() - power;
    const double share = std::max(std::pow(kLeastSkew * spread / reach, 2), 0.0003);
    return real > share * power && real > 8 * imag && real > 5 * span * rest / size;
}

}  // namespace gr::issac
