#include <gnuradio/issac/phase.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "simd.h"

namespace gr::issac {
namespace {

constexpr Index kGroup = 4;  // symbols that share one measurement of the phase
constexpr double kDegree = kPi / 180;
constexpr std::array kDrifts{0.0, 0.06, 0.17, 0.45, 1.1, 2.8};  // degrees a symbol
constexpr double kEvidenceOfDrift = 2;                          // nats
constexpr double kAnyFrequency = 1e-2;
constexpr Index kScrambled = 512;

struct Measurement {
    double phase, variance;
};

// Phase and frequency, from one group to the next.
struct Kalman {
    explicit Kalman(const PhasePrior& prior)
        : ff(prior.frequency * kGroup * kGroup), drift(prior.drift * kGroup) {}

    void predict() {
        phase += frequency;
        pp += 2 * pf + ff + drift;
        pf += ff;
    }

    // Returns the reciprocal of the surprise's variance.
    double correct(double surprise, double variance) {
        const double weight = 1 / (pp + variance), to_phase = pp * weight, to_rate = pf * weight;
        phase += to_phase * surprise;
        frequency += to_rate * surprise;
        ff -= to_rate * pf;
        pf -= to_phase * pf;
        pp -= to_phase * pp;
        return weight;
    }

    double phase = 0, frequency = 0, pp = 1, pf = 0, ff, drift;
};

// e^(jφ) by its series where φ is small, as a step between two groups nearly always is.
inline Complex turn(double phi) {
    const double square = phi * phi;
    if (!(square < 0.04)) return std::polar(1.0, phi);
    return {1 - square * (1. / 2 - square * (1. / 24 - square * (1. / 720))),
            phi * (1 - square * (1. / 6 - square * (1. / 120)))};
}

ISSAC_VECTORISED void measure(const Sample* symbols, Index length, const Eigen::VectorXcf& pilots,
                              const Slicer& slicer, const PhasePrior& prior,
                              std::vector<Measurement>& measured) {
    Kalman filter(prior);
    Complex back = 1;
    for (Index first = 0; first < length; first += kGroup) {
        const double phase = filter.phase;
        const Sample undo(back);
        float across = 0, energy = 1e-9f;
        for (Index k = first; k < std::min(length, first + kGroup); ++k) {
            const Sample value = symbols[k] * undo;
            const Sample point = k < pilots.size() ? pilots[k] : slicer(value);
            across += value.imag() * point.real() - value.real() * point.imag();
            if (value != 0.f) energy += std::norm(point);  // an erased symbol says nothing
        }
        const double surprise = std::clamp(across / energy, -1.f, 1.f);
        measured.push_back({phase + surprise, prior.noise / (2 * energy)});
        filter.correct(surprise, measured.back().variance);
        filter.predict();
        back *= turn(phase - filter.phase);
    }
}

// The filter, run to the end, whose drift makes the measurements likeliest.
ISSAC_VECTORISED Kalman likeliest(const std::vector<Measurement>& measured, PhasePrior prior) {
    prior.frequency = kAnyFrequency;  // or else a drift would stand in for a wrong prior
    std::vector<Kalman> filters;
    for (const double drift : kDrifts) {
        prior.drift = std::pow(drift * kDegree, 2);
        filters.emplace_back(prior);
    }
    std::array<double, kDrifts.size()> costs{-kEvidenceOfDrift}, products;
    for (std::size_t first = 0; first < measured.size(); first += 8) {
        products.fill(1);
        for (std::size_t g = first; g < std::min(measured.size(), first + 8); ++g) {
            for (std::size_t i = 0; i < kDrifts.size(); ++i) {
                const double surprise = measured[g].phase - filters[i].phase;
                const double weight = filters[i].correct(surprise, measured[g].variance);
                filters[i].predict();
                costs[i] += surprise * surprise * weight / 2;
                products[i] *= weight;
            }
        }
        for (std::size_t i = 0; i < kDrifts.size(); ++i) costs[i] -= std::log(products[i]) / 2;
    }
    return filters[std::min_element(costs.begin(), costs.end()) - costs.begin()];
}

// Rauch-Tung-Striebel on what the frequency leaves, in place. Returns how many parameters that is.
double smooth(std::vector<Measurement>& measured, const Kalman& fitted) {
    double phase = 0, variance = 1, parameters = 1;
    for (Measurement& group : measured) {
        const double gain = variance / (variance + group.variance);
        group = {phase + gain * (group.phase - phase), variance * (1 - gain)};
        phase = group.phase + fitted.frequency;
        variance = group.variance + fitted.drift;
        parameters += gain / (2 - gain);
    }
    for (Index g = Index(measured.size()) - 2; g >= 0; --g) {
        const double trust = measured[g].variance / (measured[g].variance + fitted.drift);
        measured[g].phase += trust * (measured[g + 1].phase - fitted.frequency - measured[g].phase);
    }
    return parameters;
}

// Returns the data's squared distances from their decisions.
ISSAC_VECTORISED double decide(const Sample* symbols, Index length, const Eigen::VectorXcf& pilots,
                               const Slicer& slicer, const std::vector<Measurement>& smoothed,
                               double frequency, Sample* known, Sample* phasors) {
    std::array<Sample, kGroup> within;
    for (Index i = 0; i < kGroup; ++i) within[i] = turn(frequency * (i - (kGroup - 1) / 2.0));
    Complex centre = 1;
    double phase = 0, errors = 0;
    for (Index first = 0; first < length; first += kGroup) {
        centre *= turn(smoothed[first / kGroup].phase - phase);
        phase = smoothed[first / kGroup].phase;
        float error = 0;
        for (Index k = first; k < std::min(length, first + kGroup); ++k) {
            phasors[k] = Sample(centre) * within[k - first];
            const Sample value = symbols[k] * std::conj(phasors[k]);
            known[k] = k < pilots.size() ? pilots[k] : slicer(value);
            if (k >= pilots.size()) error += std::norm(value - known[k]);
        }
        errors += error;
    }
    return errors;
}

}  // namespace

Slicer::Slicer(std::vector<Sample> points) : points_(std::move(points)), nearest_(kCells * kCells) {
    float reach = 0;
    for (const Sample point : points_) reach = std::max(reach, std::abs(point));
    scale_ = kCells / (3 * reach);
    for (int index = 0; index < kCells * kCells; ++index) {
        const Sample at =
            Sample(index / kCells - (kCells - 1) / 2.f, index % kCells - (kCells - 1) / 2.f) /
            scale_;
        nearest_[index] = std::min_element(points_.begin(), points_.end(),
                                           [&](Sample a, Sample b) {
                                               return std::norm(a - at) < std::norm(b - at);
                                           }) -
                          points_.begin();
    }
}

PhaseTrack follow_phase(const Sample* symbols, Index length, const Eigen::VectorXcf& pilots,
                        const Slicer& slicer, const PhasePrior& prior, Sample* known,
                        Sample* phasors) {
    thread_local std::vector<Measurement> measured;
    measured.clear();
    measure(symbols, length, pilots, slicer, prior, measured);
    const Kalman fitted = likeliest(measured, prior);
    const double parameters = smooth(measured, fitted), frequency = fitted.frequency / kGroup;
    const double errors =
        decide(symbols, length, pilots, slicer, measured, frequency, known, phasors);

    const Index data = length - pilots.size(), tried = std::min(data, kScrambled);
    const Sample golden = std::polar(1.f, 2.39996323f);
    Sample scrambler = 1;
    double chance = 0;
    for (Index i = 0; i < tried; ++i, scrambler *= golden) {
        const Sample value = symbols[pilots.size() + i * (data / tried)] * scrambler;
        chance += std::norm(value - slicer(value));
    }
    // Each fitted phase has absorbed half of a symbol's noise.
    return {errors / data / (1 - std::min(0.5, parameters / (2 * length))), chance / tried,
            frequency, fitted.ff / (kGroup * kGroup), fitted.drift / kGroup};
}

}  // namespace gr::issac
