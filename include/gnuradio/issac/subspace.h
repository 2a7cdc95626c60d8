// What the subspace methods do before and after their search.
#pragma once

#include <gnuradio/issac/manifold.h>
#include <gnuradio/issac/verdict.h>

namespace gr::issac {

// Forward-backward spatial smoothing of a uniform line's covariance, in O(M²).
Matrix smooth(const Matrix& covariance, Index subarray);

struct PathQuality {
    Reals snr;                   // each path's power over the noise's, per element
    Eigen::MatrixXd covariance;  // the Cramér-Rao bound on the coordinates, path after path
    Judgement judgement;

    // Errors of the array move weak paths as far as they move the strongest.
    void add_misfit();
};

// Least-squares powers for paths at known coordinates, and the stochastic bound for sources of any
// correlation (Stoica and Nehorai, 1990).
PathQuality assess(const Manifold& manifold, const Matrix& covariance, const Points& coordinates,
                   double snapshots);

}  // namespace gr::issac
