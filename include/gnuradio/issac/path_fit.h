// Maximum-likelihood paths: the search through models that the likelihood's local steps cannot do.
#pragma once

#include <gnuradio/issac/path_scan.h>
#include <gnuradio/issac/subspace.h>

namespace gr::issac {

struct FittedPaths {
    Points coordinates;
    PathQuality quality;
};

struct Finding {
    PathModel model;
    Judgement judgement;
};

struct Review;

// A likelihood's sensor is this one, or this one with other gains in its channels. All calls may
// run concurrently.
class PathFitter {
public:
    // `faint` is the scanner's.
    PathFitter(Sensor sensor, double faint);

    const Sensor& sensor() const { return sensor_; }

    // Exactly `paths` paths.
    Finding fit(const PathLikelihood& likelihood, Index paths) const;

    // As many paths as the data support, up to `most`. Noise alone yields one with a probability
    // of about `false_alarm`. A first look gives up as soon as the chains' phases are in doubt.
    Finding detect(const PathLikelihood& likelihood, Index most, double false_alarm,
                   bool is_first_look) const;

    // One step of that: the model with one path more, or as it is.
    PathModel grown(const PathLikelihood& likelihood, const PathModel& model,
                    double false_alarm) const;

    // The model for coordinates that another method found.
    Finding assess(const PathLikelihood& likelihood, const Points& coordinates) const;

    // The scanner's evidence for a further path, beside those at these coordinates.
    Reals evidence(const PathLikelihood& likelihood, const Points& coordinates) const;

    // Powers and bounds. `detect` stops short of the optimum, and leaves it to this to converge.
    FittedPaths report(const PathLikelihood& likelihood, Finding found, bool converge) const;

    // The Cramér-Rao bound for a known channel in noise of unit power.
    FittedPaths bound(const Points& coordinates, const Matrix& gains, Reals counts) const;

private:
    PathModel placed(const PathLikelihood& likelihood, const Points& coordinates) const;
    Finding judged(const PathLikelihood& likelihood, PathModel model, const Review& review,
                   bool is_flawed) const;

    Sensor sensor_;
    PathScanner scanner_;
};

}  // namespace gr::issac
