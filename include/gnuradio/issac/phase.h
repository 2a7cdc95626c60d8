// Following a block's carrier phase through its data, by deciding on the symbols.
#pragma once

#include <gnuradio/issac/types.h>

#include <cstdint>
#include <vector>

namespace gr::issac {

// Finds a constellation's nearest point in a table over the plane.
class Slicer {
public:
    explicit Slicer(std::vector<Sample> points);

    static constexpr int kCells = 256;  // along each axis

    Sample operator()(Sample value) const;

    float cells_a_unit() const { return scale_; }
    const Sample& in_cell(int real, int imag) const {
        return points_[nearest_[kCells * real + imag]];
    }

private:
    std::vector<Sample> points_;
    std::vector<std::uint8_t> nearest_;
    float scale_;
};

// What decisions expect: variances, in radians and symbols.
struct PhasePrior {
    double noise;      // of a symbol
    double frequency;  // of the turn from one symbol to the next, about 0
    double drift;      // of the phase's random step
};

struct PhaseTrack {
    double error;   // the data's mean squared distance from the nearest point
    double noise;   // that, plus the noise that the fitted phases have absorbed
    double chance;  // the distance if the data's phases are scrambled
    double frequency, frequency_variance;
    double drift;  // the likeliest one
};

// Each as long as the block.
struct PhaseOutputs {
    Sample* symbols;  // without the carrier
    Sample* known;    // the pilots, then the decisions
    Sample* phasors;  // the carrier
};

// A Kalman filter decides on the symbols from the pilots on, and a smoother then looks both ways,
// so that `stream` × `factor` ≈ `known` × `phasors`. The carrier's first phase should be near 0.
PhaseTrack follow_phase(const Sample* stream, Index length, Sample factor,
                        const Eigen::VectorXcf& pilots, const Slicer& slicer,
                        const PhasePrior& prior, const PhaseOutputs& out);

}  // namespace gr::issac
