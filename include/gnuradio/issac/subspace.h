// What the subspace methods do before and after their search.
#pragma once

#include <gnuradio/issac/manifold.h>

namespace gr::issac {

// Forward-backward spatial smoothing of a uniform line's covariance, in O(M²).
Matrix smooth(const Matrix& covariance, Index subarray);

struct PathQuality {
    Reals snr;        // each path's power over the noise's, per element
    Reals deviation;  // the Cramér-Rao bound on each coordinate
};

// Least-squares powers for paths at known coordinates, and the stochastic bound for sources of any
// correlation (Stoica and Nehorai, 1990).
PathQuality assess(const Manifold& manifold, const Matrix& covariance, const Reals& coordinates,
                   double snapshots);

}  // namespace gr::issac
