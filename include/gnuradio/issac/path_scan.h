// Where one more path would help a model most: score tests on a grid of angles.
#pragma once

#include <gnuradio/issac/path_likelihood.h>
#include <gnuradio/issac/spectrum.h>

namespace gr::issac {

struct Candidate {
    Point coordinate;
    Complex gain;    // its phase means nothing for a new source
    Index source;    // the column of B that it joins, or kNewSource
    double promise;  // the fall in cost, to second order
};

constexpr Index kNewSource = -1;

class PathScanner {
public:
    explicit PathScanner(const Sensor& sensor);

    // bᴴ·R·b for every grid point and state, which no model changes.
    Eigen::ArrayXXd beam_powers(const PathLikelihood& likelihood) const;

    // The `count` best candidates for a new source, and the best for each present source.
    std::vector<Candidate> candidates(const PathLikelihood& likelihood, const PathModel& model,
                                      const Eigen::ArrayXXd& beam_powers, Index count) const;

    // How many independent looks a search of the whole range amounts to: the length of the curve
    // that the normalised score traces, over 2π (Rice's formula for level crossings). With two
    // coordinates it traces a surface, which counts for more at a higher `level` of cost (Adler).
    double looks(double level) const;

private:
    Spectrum spectrum_;
    Split beams_;            // (grid, states × chains): Wᴴ·a
    Eigen::ArrayXXd norms_;  // (grid, states)
    double length_ = 0, area_ = 0;
};

}  // namespace gr::issac
