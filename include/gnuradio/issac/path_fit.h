// Maximum-likelihood estimation of paths, and of their number by sequential GLRTs.
#pragma once

#include <gnuradio/issac/path_scan.h>
#include <gnuradio/issac/subspace.h>

namespace gr::issac {

struct FittedPaths {
    Points coordinates;
    PathQuality quality;
};

struct ModelFit {
    PathModel model;
    GoodnessOfFit goodness;
};

// What a stream's last frame leaves for the next one to start from. It suits one PathFitter.
struct WarmStart {
    PathModel model;
    double fall = 0;  // in cost, from noise alone to that model
};

struct Residuals;

// Each likelihood must be for this sensor, or for `sensor().scaled(gains)`. Calls are thread-safe.
class PathFitter {
public:
    // `faint` is as for PathScanner.
    PathFitter(Sensor sensor, double faint);

    const Sensor& sensor() const { return sensor_; }

    // Exactly `paths` paths.
    ModelFit fit(const PathLikelihood& likelihood, Index paths) const;

    // As many paths as the data support, up to `most`. Noise alone yields one with a probability
    // of about `false_alarm`. With `stop_if_impaired` it returns kImpaired as soon as phase errors
    // of the chains explain the data as well as the next path.
    ModelFit detect(const PathLikelihood& likelihood, Index most, double false_alarm,
                    bool stop_if_impaired) const;

    // The same for a stream's next frame. If the paths of `start` are still all significant, fit
    // within the noise and leave no other, it only refines them. It updates `start`.
    ModelFit detect(const PathLikelihood& likelihood, Index most, double false_alarm,
                    WarmStart& start) const;

    // One step of that: the model with one path more, or as it is.
    PathModel grown(const PathLikelihood& likelihood, const PathModel& model,
                    double false_alarm) const;

    // The model for coordinates that another method found.
    ModelFit assess(const PathLikelihood& likelihood, const Points& coordinates) const;

    // The score test for a further path, beside those at these coordinates.
    Reals evidence(const PathLikelihood& likelihood, const Points& coordinates) const;

    // Powers and bounds. `detect` stops short of the optimum, and leaves it to this to converge.
    FittedPaths report(const PathLikelihood& likelihood, ModelFit found, bool converge) const;

    // The Cramér-Rao bound for a known channel in noise of unit power.
    FittedPaths bound(const Points& coordinates, const Wavefronts& wavefronts, const Matrix& gains,
                      Reals counts) const;

private:
    ModelFit fit_given(const PathLikelihood& likelihood, Index paths, bool fits_bandwidth) const;
    ModelFit fit_counted(const PathLikelihood& likelihood, Index most, double false_alarm,
                         bool stop_if_impaired, bool fits_bandwidth) const;
    std::optional<ModelFit> confirmed(const PathLikelihood& likelihood, const WarmStart& start,
                                      double false_alarm) const;
    PathModel placed(const PathLikelihood& likelihood, const Points& coordinates) const;
    ModelFit graded(const PathLikelihood& likelihood, PathModel model, const Residuals& residuals,
                    bool is_impaired) const;

    Sensor sensor_;
    PathScanner scanner_;
};

}  // namespace gr::issac
