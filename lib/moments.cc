#include <gnuradio/issac/moments.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "excerpt.h"
#include "images.h"

namespace gr::issac {

Moments::Moments(Index states, Index chains, Index dwell, Index settle)
    : dwell_(dwell), settle_(settle), sums_(states, Sums(chains)) {
    constexpr Index kShortestPart = 8;
    if (states > 1 && dwell - settle >= kParts * kShortestPart)
        part_energies_ = part_counts_ = Eigen::ArrayXXd::Zero(kParts, states);
}

Index Moments::add(const SamplesIn& samples, Index phase) {
    const Index rows = samples.rows(), width = samples.cols(), cycle = states() * dwell_;
    phase %= cycle;
    Index invalid = 0;
    const auto add = [&](Index row, Index length, Index step) {
        Sums& sums = sums_[(phase + row) % cycle / dwell_];
        invalid += length - sums.add(samples.data() + row * width, length, step * width);
    };
    if (states() == 1 && settle_ == 0) {
        add(0, rows, 1);
    } else if (dwell_ * cycle < rows) {
        // Short dwells: one long strided run for each position in the cycle.
        for (Index row = 0; row < cycle; ++row)
            if ((phase + row) % dwell_ >= settle_)
                add(row, (rows - row + cycle - 1) / cycle, cycle);
    } else {
        for (Index start = -(phase % dwell_); start < rows; start += dwell_) {
            const Index first = std::max<Index>(0, start + settle_);
            const Index last = std::min(rows, start + dwell_);
            if (first < last) add(first, last - first, 1);
        }
    }
    if (part_counts_.size()) add_parts(samples, phase);
    if (rows && std::exchange(is_fresh_, false)) {
        const Findings found = examine(samples, {states(), dwell_, settle_, phase}, sums_);
        traits_ = found.traits;
        signal_span_ = found.signal_span;
    }
    return invalid;
}

void Moments::add_parts(const SamplesIn& samples, Index phase) {
    const Index usable = dwell_ - settle_;
    for (Index start = -(phase % dwell_); start < samples.rows(); start += dwell_) {
        const Index state = (phase + start) / dwell_ % states();
        for (Index part = 0; part < kParts; ++part) {
            const Index first = std::max<Index>(0, start + settle_ + usable * part / kParts);
            const Index last =
                std::min(samples.rows(), start + settle_ + usable * (part + 1) / kParts);
            if (first >= last) continue;
            const double energy = samples.middleRows(first, last - first).squaredNorm();
            if (!std::isfinite(energy)) continue;
            part_energies_(part, state) += energy;
            part_counts_(part, state) += last - first;
        }
    }
}

// Whether some state's level differs between the parts of its dwells by more than a Gaussian
// signal's would. The states then saw different signals, and cannot be compared.
bool Moments::is_uneven() const {
    for (Index i = 0; i < part_counts_.cols(); ++i) {
        const double fewest = part_counts_.col(i).minCoeff();
        if (!fewest) continue;
        const Eigen::ArrayXd powers = part_energies_.col(i) / part_counts_.col(i);
        const double scatter = std::sqrt(2 * std::max(signal_span_, traits_.noise_span) / fewest);
        if (powers.maxCoeff() > powers.minCoeff() * std::max(2.0, std::exp(4.5 * scatter)))
            return true;
    }
    return false;
}

Traits Moments::finish(Sample* covariances, Sample* means, std::int64_t* counts) {
    Traits traits = std::exchange(traits_, {});
    if (traits.flaw == Flaw::kNone && is_uneven()) traits.flaw = Flaw::kBurst;
    const auto [has_mean, images] = find_additions(sums_);
    traits.has_mean = has_mean;

    const Index size = chains();
    double peak = 0;
    for (const Sums& sums : sums_)
        if (sums.count()) peak = std::max(peak, sums.energy() / sums.count());
    const double level = peak > 1e28 || (peak > 0 && peak < 1e-24) ? peak : 1;
    for (Sums& sums : sums_) {
        const double scale = sums.count() ? 1 / (level * sums.count()) : 0;
        for (Index j = 0; j < size; ++j) {
            Complex total = sums.total(j);
            if (images.size()) total -= images[j] * std::conj(total);
            *means++ = Sample(total * (scale * std::sqrt(level)));
            for (Index i = j; i < size; ++i) {
                Complex sum = sums.outer(i, j);
                if (images.size()) {
                    const Complex plain = sums.plain(i, j);
                    sum += images[i] * std::conj(sum * images[j] - plain) -
                           plain * std::conj(images[j]);
                }
                const Sample value(i == j ? sum.real() * scale : sum * scale);
                covariances[j * size + i] = std::conj(value);
                covariances[i * size + j] = value;
            }
        }
        covariances += size * size;
        *counts++ = sums.count();
        sums.clear();
    }
    part_energies_.setZero();
    part_counts_.setZero();
    is_fresh_ = true;
    return traits;
}

}  // namespace gr::issac
