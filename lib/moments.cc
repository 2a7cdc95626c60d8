#include <gnuradio/issac/moments.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "diagnostics.h"
#include "iq_imbalance.h"

namespace gr::issac {

namespace {

// A channel itself, then its neighbour and a distant one, which show any group's step.
std::array<Index, 3> partners(Index k, Index chains) {
    const auto wrapped = [=](Index l) { return l < chains ? l : l - chains; };
    return {k, wrapped(k + 1), wrapped(k + chains / 2)};
}

}  // namespace

Moments::Moments(Index states, Index chains, Index dwell, Index settle, bool removes_images)
    : dwell_(dwell), settle_(settle), removes_images_(removes_images) {
    constexpr Index kShortestPart = 8;
    sums_.reserve(states);
    while (this->states() < states) sums_.emplace_back(chains);
    if (states > 1 && dwell - settle >= kParts * kShortestPart)
        part_energies_ = part_counts_ = Eigen::ArrayXXd::Zero(kParts, states);
}

Index Moments::add(const SamplesIn& samples, Index phase) {
    constexpr Index kFewestToCompare = 64;
    const Index rows = samples.rows(), width = samples.cols();
    phase %= states() * dwell_;
    const bool is_first = rows && !rows_;
    Index invalid = 0, half = 0;
    if (is_first && rows >= kFewestToCompare) {
        half = rows / 2;
        invalid = add_sums({samples.data(), half, width}, phase);
        early_ = checkpoint();
    } else if (rows_ && rows_ >= 2 * later_rows_) {
        if (later_rows_) std::swap(early_, later_);
        later_ = checkpoint();
        later_rows_ = rows_;
    }
    invalid += add_sums({samples.data() + half * width, rows - half, width}, phase + half);
    rows_ += rows;
    if (part_counts_.size()) add_parts(samples, phase);
    if (is_first) {
        const Diagnosis found = diagnose(samples, {states(), dwell_, settle_, phase}, sums_);
        diagnostics_ = found.diagnostics;
        signal_span_ = found.signal_span;
    }
    return invalid;
}

Index Moments::add_sums(const SamplesIn& samples, Index phase) {
    const Index rows = samples.rows(), width = samples.cols(), cycle = states() * dwell_;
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

// Two parts of a dwell differ at this power ratio, or at so many standard deviations if that is
// more.
constexpr double kLevelRatio = 2, kLevelSigmas = 4.5;
// The decorrelation that counts as another wavefront, beyond three times what noise gives.
constexpr double kWavefrontChange = 0.015;

// Whether some state's level differs between the parts of its dwells by more than a Gaussian
// signal's would. The states then saw different signals, and cannot be compared.
bool Moments::level_varies() const {
    for (Index i = 0; i < part_counts_.cols(); ++i) {
        const double fewest = part_counts_.col(i).minCoeff();
        if (!fewest) continue;
        const Eigen::ArrayXd powers = part_energies_.col(i) / part_counts_.col(i);
        const double scatter =
            std::sqrt(2 * std::max(signal_span_, diagnostics_.noise_span) / fewest);
        if (powers.maxCoeff() >
            powers.minCoeff() * std::max(kLevelRatio, std::exp(kLevelSigmas * scatter)))
            return true;
    }
    return false;
}

Moments::Checkpoint Moments::checkpoint() const {
    Checkpoint result{Eigen::Array3Xcd(3, states() * chains()), Eigen::ArrayXd(states())};
    Complex* product = result.products.data();
    for (Index i = 0; i < states(); ++i) {
        result.counts[i] = sums_[i].count();
        for (Index k = 0; k < chains(); ++k)
            for (const Index l : partners(k, chains())) *product++ = sums_[i].outer(k, l);
    }
    return result;
}

// Whether the wavefront in the frame's first part is another than in the rest. The channels' own
// powers are left out, and so is a common factor: a burst changes those too.
bool Moments::wavefront_varies() const {
    double early = 0, late = 0, shared = 0, early_noise = 0, late_noise = 0;
    for (Index i = 0; i < early_.counts.size(); ++i) {
        const auto first = early_.products.middleCols(i * chains(), chains());
        const Sums& all = sums_[i];
        const double count = early_.counts[i], rest = all.count() - count;
        if (!count || !rest) continue;
        for (Index k = 0; k < chains(); ++k) {
            const Complex before = first(0, k), after = all.outer(k, k) - before;
            for (const Index partner : {1, 2}) {
                const Index l = partners(k, chains())[partner];
                const Complex a = first(partner, k), b = all.outer(k, l) - a, other = first(0, l);
                early += std::norm(a);
                late += std::norm(b);
                shared += (a * std::conj(b)).real();
                early_noise += before.real() * other.real() / count;
                late_noise += after.real() * (all.outer(l, l) - other).real() / rest;
            }
        }
    }
    if (!(early > 0 && late > 0) || chains() < 2) return false;
    const double scatter =
        std::max(signal_span_, diagnostics_.noise_span) * (early_noise / early + late_noise / late);
    return 1 - shared / std::sqrt(early) / std::sqrt(late) > kWavefrontChange + 3 * scatter;
}

SampleDiagnostics Moments::finish(Sample* covariances, Sample* means, std::int64_t* counts) {
    if (diagnostics_.impairment == Impairment::kNone && level_varies())
        diagnostics_.impairment = Impairment::kBurst;
    if (diagnostics_.impairment == Impairment::kNone && wavefront_varies())
        diagnostics_.impairment = Impairment::kStep;
    SampleDiagnostics diagnostics = std::exchange(diagnostics_, {});
    auto [has_mean, images] = find_dc_and_images(sums_, diagnostics.noise_span);
    diagnostics.has_mean = has_mean;
    if (!removes_images_) images.resize(0);
    images_ = images;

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
    early_.counts.setZero();
    rows_ = later_rows_ = 0;
    return diagnostics;
}

}  // namespace gr::issac
