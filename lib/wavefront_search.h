// Gives a model's paths a curvature or a bandwidth, where score tests and the likelihood call for
// it.
#pragma once

#include <gnuradio/issac/path_likelihood.h>

#include "path_search.h"

namespace gr::issac {

// Score tests: the fall in cost that each parameter that is still 0 would give, to second order.
Wavefronts predicted_falls(const PathLikelihood& likelihood, const PathModel& model,
                           bool tests_bandwidth);

// Whether a point lies within the angles over which a path's band is spread.
bool is_within_squint(const Manifold& manifold, const PathModel& model, const Point& point);

// How many of a path's orders stand above the noise, relative to order 0; at least 1.
double effective_orders(const PathModel& model, Index path, Index states);

class WavefrontSearch {
public:
    // Without `fits_bandwidth`, it fits curvatures only.
    WavefrontSearch(const PathLikelihood& likelihood, PathSearch& paths, bool fits_bandwidth);

    // Adds one such parameter if that is a better move than to `grown`, which has a path more and
    // is charged `penalty` nats for it. With `searches_all`, no score test can skip a path.
    bool widen_instead(PathModel& model, const PathModel& grown, double penalty,
                       bool searches_all) const;

    // Adds all that pass the GLRT, and returns whether there were any. With `searches_misfits`, no
    // score test can skip a path of a model that does not fit.
    bool widen_all(PathModel& model, bool searches_misfits = false) const;

    // Makes plane waves of the paths whose curvature fails the F-test, and returns whether any did.
    bool drop_insignificant(PathModel& model) const;

    // The GLRT's threshold in nats for one such parameter, among this model's paths.
    static double threshold(const PathModel& model);

private:
    bool has_work(const PathModel& model) const {
        return model.paths() && budget_ > 0 && (fits_curvature_ || fits_bandwidth_);
    }
    bool widen(PathModel& model, double needed, Index first_new,
               const std::vector<bool>& searched) const;
    PathModel focused(const PathModel& model, Index path) const;
    PathModel curved(PathModel model, Index path) const;
    PathModel squinted(const PathModel& model, Index path) const;

    const PathLikelihood& likelihood_;
    PathSearch& paths_;
    bool fits_curvature_, fits_bandwidth_;
    // In a diffuse channel nearly every attempt fails, so failures have a budget. Its unit is one
    // search over range, and a refinement costs several.
    static constexpr int kRefinementCost = 5;
    mutable int budget_ = 4 * kRefinementCost;
};

}  // namespace gr::issac
