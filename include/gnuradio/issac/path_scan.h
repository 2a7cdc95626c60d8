// Rao's score test for one more path, at each point of a grid of directions.
#pragma once

#include <gnuradio/issac/path_likelihood.h>
#include <gnuradio/issac/spectrum.h>

#include <optional>

namespace gr::issac {

struct Candidate {
    Point coordinate;
    Complex gain;           // its phase means nothing for a new source
    Index source;           // the column of B that it joins, or kNewSource
    double predicted_fall;  // of the cost, to second order
};

constexpr Index kNewSource = -1;

class PathScanner {
public:
    // A state is left out of the tests of a point that it sees at under `faint` times the power of
    // the best state. With narrow beams, a scan then costs about as much a state at any size.
    PathScanner(const Sensor& sensor, double faint);

    // bᴴ·R·b for every state and each grid point that it sees, which no model changes.
    Eigen::ArrayXd beam_powers(const PathLikelihood& likelihood) const;

    // The `count` best candidates for a new source, and the best for each present source.
    std::vector<Candidate> candidates(const PathLikelihood& likelihood, const PathModel& model,
                                      const Eigen::ArrayXd& beam_powers, Index count) const;

    // For each grid point, the score for one more path there, in standard deviations
    // of what noise gives. Those of several sweeps can be added.
    Reals evidence(const PathLikelihood& likelihood, const PathModel& model) const;

    // The points that are scanned.
    static Grid grid_for(const Manifold& manifold);

    // How many independent tests a search of the whole range amounts to: the length of the curve
    // that the normalised score traces, over 2π (Rice's formula for level crossings). With two
    // coordinates it traces a surface, which counts for more at a higher `level` of cost (Adler).
    double independent_tests(double level) const;

private:
    // The gradient and the information at each grid point: for a new source's power, and in a
    // column each, for a gain in a present source.
    struct Scores {
        Eigen::ArrayXd excess, information;
        Eigen::ArrayXXd gradient_real, gradient_imag, gain_information;
    };
    Scores scores(const PathLikelihood& likelihood, const PathModel& model,
                  const Eigen::ArrayXd& beam_powers) const;

    // The grid's points that one state sees.
    struct View {
        struct Run {
            Index first, count;
        };
        std::vector<Run> runs;
        Split beams;           // (points, chains): Wᴴ·a
        Eigen::ArrayXd norms;  // of those rows, squared
        Index offset = 0;      // of its points among all states'

        // Adds `factor` times rows for these points to rows for the whole grid.
        template <class Rows, class Sums>
        void add(double factor, const Rows& rows, Sums&& sums) const;
    };
    void tabulate_beams(const Sensor& sensor, double faint);
    void measure_search_space(const Sensor& sensor);

    std::optional<Spectrum> spectrum_;  // of a digital array
    Grid grid_;
    std::vector<View> views_;
    double length_ = 0, area_ = 0;
};

}  // namespace gr::issac
