// Spatial smoothing before a subspace method's search, and powers and bounds after it.
#pragma once

#include <gnuradio/issac/fit_status.h>
#include <gnuradio/issac/manifold.h>

namespace gr::issac {

// Forward-backward spatial smoothing of a uniform line's covariance, in O(M²).
Matrix smooth(const Matrix& covariance, Index subarray);

struct PathQuality {
    Reals snr;                   // each path's power over the noise's, per element
    Eigen::MatrixXd covariance;  // the Cramér-Rao bound on the coordinates, path after path
    GoodnessOfFit goodness;
    Reals curvatures{}, curvature_variances{};  // empty, or 0 for a plane wave

    // Widens every path's covariance by the strongest one's excess under the dispersion, since
    // errors of the array move weak and strong paths alike.
    void add_misfit();
};

// Least-squares powers for paths at known coordinates, and the stochastic bound for sources of any
// correlation (Stoica and Nehorai, 1990).
PathQuality assess(const Manifold& manifold, const Matrix& covariance, const Points& coordinates,
                   double snapshots);

}  // namespace gr::issac
