// Maximum-likelihood paths: the search through models that the likelihood's local steps cannot do.
#pragma once

#include <gnuradio/issac/path_scan.h>
#include <gnuradio/issac/subspace.h>

namespace gr::issac {

struct FittedPaths {
    Points coordinates;
    PathQuality quality;
};

// `covariances` and `counts` are as for PathLikelihood. All calls may run concurrently.
class PathFitter {
public:
    explicit PathFitter(Sensor sensor);

    const Sensor& sensor() const { return sensor_; }

    // Exactly `paths` paths.
    FittedPaths fit(Matrix covariances, Reals counts, Index paths) const;

    // As many paths as the data support, up to `most`. Noise alone yields one with a probability
    // of about `false_alarm`.
    FittedPaths detect(Matrix covariances, Reals counts, Index most, double false_alarm) const;

    // How many `detect` would give, without the work of converging on them.
    Index count(Matrix covariances, Reals counts, Index most, double false_alarm) const;

    // Powers and bounds for coordinates that another method found.
    FittedPaths assess(Matrix covariances, Reals counts, const Points& coordinates) const;

    // The Cramér-Rao bound for a known channel in noise of unit power.
    FittedPaths bound(const Points& coordinates, const Matrix& gains, Reals counts) const;

private:
    PathModel supported(const PathLikelihood& likelihood, Index most, double false_alarm) const;

    Sensor sensor_;
    PathScanner scanner_;
};

}  // namespace gr::issac
