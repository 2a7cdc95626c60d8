#include <gnuradio/issac/phase.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "simd.h"

namespace gr::issac {
namespace {

constexpr Index kGroup = 4;  // symbols that share one measurement of the phase, and one Quad
constexpr double kDegree = kPi / 180;
constexpr std::array kDrifts{0.0, 0.06, 0.17, 0.45, 1.1, 2.8};  // degrees a symbol
constexpr double kEvidenceOfDrift = 2;                          // nats
constexpr double kAnyFrequency = 1e-2;
constexpr Index kScrambled = 512;
constexpr double kGoldenAngle = 2.39996323;

struct Measurement {
    double phase, variance;
};

// Phase and frequency, from one group to the next. A `Value` may hold several filters' at once.
template <class Value>
struct Kalman {
    Kalman(double frequency_variance, const Value& drift)
        : phase(0 * drift),
          frequency(phase),
          pp(phase + 1),
          pf(phase),
          ff(phase + frequency_variance * kGroup * kGroup),
          drift(drift * kGroup) {}

    void predict() {
        phase += frequency;
        pp += 2 * pf + ff + drift;
        pf += ff;
    }

    // Returns the reciprocal of the surprise's variance.
    [[gnu::always_inline]] Value correct(const Value& surprise, double variance) {
        const Value weight = 1 / (pp + variance), to_phase = pp * weight, to_rate = pf * weight;
        phase += to_phase * surprise;
        frequency += to_rate * surprise;
        ff -= to_rate * pf;
        pf -= to_phase * pf;
        pp -= to_phase * pp;
        return weight;
    }

    Value phase, frequency, pp, pf, ff, drift;
};

// For a group, in radians.
struct Fitted {
    double frequency, frequency_variance, drift;
};

// The nearest points to four values. The comparisons also send NaN to an edge.
[[gnu::always_inline]] inline void slice(const Slicer& slicer, const Quad& values, Quad& points) {
    constexpr float kLast = Slicer::kCells - 1;
    Quad at = values * slicer.cells_a_unit() + Slicer::kCells / 2;
    at = at > 0 ? at : 0;
    const QuadIndex cells = __builtin_convertvector(at < kLast ? at : kLast, QuadIndex);
    double pairs[4];
    for (int i = 0; i < 4; ++i)
        std::memcpy(pairs + i, &slicer.in_cell(cells[2 * i], cells[2 * i + 1]), sizeof(Sample));
    points = (Quad)Doubles{pairs[0], pairs[1], pairs[2], pairs[3]};
}

// A block's symbols, a group at a time.
struct Block {
    const Sample* symbols;
    Index length;
    const Eigen::VectorXcf& pilots;
    const Slicer& slicer;

    // Past the end they are 0, like erased ones.
    [[gnu::always_inline]] void read(Index first, Quad& values) const {
        if (first + kGroup <= length) return load(values, symbols + first);
        Sample last[kGroup] = {};
        std::copy(symbols + first, symbols + length, last);
        load(values, last);
    }

    [[gnu::always_inline]] void write(Index first, const Quad& values, Sample* out) const {
        if (first + kGroup <= length) return save(out + first, values);
        Sample last[kGroup];
        save(last, values);
        std::copy_n(last, length - first, out + first);
    }

    // What was sent, for these values without their carrier.
    [[gnu::always_inline]] void decide(Index first, const Quad& values, Quad& points) const {
        slice(slicer, values, points);
        if (first >= pilots.size()) return;
        Sample known[kGroup];
        save(known, points);
        std::copy_n(pilots.data() + first, std::min(kGroup, pilots.size() - first), known);
        load(points, known);
    }
};

// e^(jφ) by its series where φ is small, as a step between two groups nearly always is.
inline Complex turn(double phi) {
    const double square = phi * phi;
    if (!(square < 0.04)) return std::polar(1.0, phi);
    return {1 - square * (1. / 2 - square * (1. / 24 - square * (1. / 720))),
            phi * (1 - square * (1. / 6 - square * (1. / 120)))};
}

ISSAC_VECTORISED void measure(const Block& block, const PhasePrior& prior, Measurement* measured) {
    Kalman<double> filter(prior.frequency, prior.drift);
    Complex back = 1;
    for (Index first = 0; first < block.length; first += kGroup, ++measured) {
        Quad values, points;
        block.read(first, values);
        const QuadIndex is_heard = (values != 0) | (ISSAC_SWAP_PARTS(values) != 0);
        scale(values, Sample(back));
        block.decide(first, values, points);
        Quad across = ISSAC_SWAP_PARTS(values) * points;
        Quad energies = is_heard ? points * points : 0;  // an erased symbol says nothing
        add_up(across);
        add_up(energies);
        const float share = 1 / (energies[0] + energies[1] + 1e-9f);
        const double surprise = std::clamp((across[0] - across[1]) * share, -1.f, 1.f);
        const double phase = filter.phase;
        *measured = {phase + surprise, prior.noise / 2 * share};
        filter.correct(surprise, measured->variance);
        filter.predict();
        back *= turn(phase - filter.phase);
    }
}

// The end of the filter whose drift makes the measurements likeliest.
ISSAC_VECTORISED Fitted likeliest(const std::vector<Measurement>& measured) {
    using Each = Eigen::Array<double, kDrifts.size(), 1>;
    // With the frequency's own prior, a drift would stand in for a wrong one.
    Kalman<Each> filters(kAnyFrequency, (Each(kDrifts.data()) * kDegree).square());
    Each costs = Each::Zero();
    costs[0] = -kEvidenceOfDrift;
    for (std::size_t first = 0; first < measured.size(); first += 16) {
        Each products = Each::Ones();
        for (std::size_t g = first; g < std::min(measured.size(), first + 16); ++g) {
            const Each surprises = measured[g].phase - filters.phase;
            const Each weights = filters.correct(surprises, measured[g].variance);
            filters.predict();
            costs += surprises.square() * weights / 2;
            products *= weights;
        }
        costs -= products.log() / 2;
    }
    Index best;
    costs.minCoeff(&best);
    return {filters.frequency[best], filters.ff[best], filters.drift[best]};
}

// Rauch-Tung-Striebel on what the frequency leaves, in place. Returns how many parameters that is.
double smooth(std::vector<Measurement>& measured, const Fitted& fitted) {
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
ISSAC_VECTORISED double decide(const Block& block, const Measurement* smoothed, double frequency,
                               const PhaseOutputs& out) {
    Sample within[kGroup];
    for (Index i = 0; i < kGroup; ++i) within[i] = turn(frequency * (i - (kGroup - 1) / 2.0));
    Complex centre = 1;
    double phase = 0, errors = 0;
    for (Index first = 0; first < block.length; first += kGroup, ++smoothed) {
        centre *= turn(smoothed->phase - phase);
        phase = smoothed->phase;
        Quad turns, symbols, values = {}, points;
        load(turns, within);
        scale(turns, Sample(centre));
        block.read(first, symbols);
        add_product(values, turns * -kTimesJ, symbols);
        block.decide(first, values, points);
        block.write(first, values, out.symbols);
        block.write(first, points, out.known);
        block.write(first, turns, out.phasors);
        const QuadIndex places = QuadIndex{0, 0, 1, 1, 2, 2, 3, 3} + int(first);
        const QuadIndex is_data =
            (places >= int(block.pilots.size())) & (places < int(block.length));
        Quad squares = is_data ? (values - points) * (values - points) : 0;
        add_up(squares);
        errors += squares[0] + squares[1];
    }
    return errors;
}

// The mean squared distance of some of the data from the points, with their phases scrambled.
ISSAC_VECTORISED double scrambled_error(const Block& block) {
    static const Eigen::VectorXcf scramblers = Eigen::VectorXcf::NullaryExpr(
        kScrambled, [](Index i) { return Sample(std::polar(1.0, kGoldenAngle * i)); });
    const Index data = block.length - block.pilots.size(), tried = std::min(data, kScrambled);
    Quad sums = {};
    for (Index i = 0; i < tried; i += kGroup) {
        Quad symbols, turns, values = {}, points;
        block.read(block.pilots.size() + i * (data / tried), symbols);
        load(turns, scramblers.data() + i);
        add_product(values, turns, symbols);
        slice(block.slicer, values, points);
        const QuadIndex is_tried = QuadIndex{0, 0, 1, 1, 2, 2, 3, 3} < int(tried - i);
        sums += is_tried ? (values - points) * (values - points) : 0;
    }
    add_up(sums);
    return (sums[0] + sums[1]) / tried;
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

Sample Slicer::operator()(Sample value) const {
    Quad points;
    slice(*this, Quad{value.real(), value.imag()}, points);
    return {points[0], points[1]};
}

PhaseTrack follow_phase(const Sample* stream, Index length, Sample factor,
                        const Eigen::VectorXcf& pilots, const Slicer& slicer,
                        const PhasePrior& prior, const PhaseOutputs& out) {
    using Row = Eigen::VectorXcf;
    Row::Map(out.symbols, length) = Row::Map(stream, length) * factor;
    const Block block{out.symbols, length, pilots, slicer};
    const double chance = scrambled_error(block);
    thread_local std::vector<Measurement> measured;
    measured.resize((length + kGroup - 1) / kGroup);
    measure(block, prior, measured.data());
    const Fitted fitted = likeliest(measured);
    const double parameters = smooth(measured, fitted), frequency = fitted.frequency / kGroup;
    const double errors = decide(block, measured.data(), frequency, out);
    // Each fitted phase has absorbed half of a symbol's noise.
    const double absorbed = std::min(0.5, parameters / (2 * length));
    const double error = errors / (length - pilots.size());
    return {error,
            error / (1 - absorbed),
            chance,
            frequency,
            fitted.frequency_variance / (kGroup * kGroup),
            fitted.drift / kGroup};
}

}  // namespace gr::issac
