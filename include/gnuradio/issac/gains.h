// The channel of one coherence block, as the steered chains see it.
#pragma once

#include <gnuradio/issac/types.h>

namespace gr::issac {

struct BlockGains {
    Vector gains;            // in the whitened space, on the pilots' scale; NaN if unusable
    double residual = 0;     // the energy that the gains leave unexplained...
    double freedom = 0;      // ...and how many noise samples' worth that is
    double pilot_match = 0;  // the share of the pilot samples' energy that follows the pilots
    Index invalid = 0;       // non-finite snapshots, which were left out
};

// `block` is the pilots' snapshots and then the data's. `whitener` (dimensions × chains) maps a
// snapshot to the space that the paths span, with white noise.
//
// Least squares on the pilots gives the gains. With `semi_blind`, their direction comes from all
// of the block instead, and the pilots give only phase and scale.
BlockGains estimate_gains(const SamplesIn& block, const Vector& pilots, const Matrix& whitener,
                          bool semi_blind);

}  // namespace gr::issac
