// Applying weights to samples: the analog front end and the digital combiner.
#pragma once

#include <gnuradio/issac/types.h>

namespace gr::issac {

// Row n of `chains` becomes Vᴴ·x for the state that sample n is in. `weights` is
// (states, elements, chains). A sample's result does not depend on how the stream is cut.
void apply_beams(const SamplesIn& elements, const Sample* weights, const Switching& switching,
                 SamplesOut chains);

// Symbol n becomes wᴴ·y, with w the row of `weights` for the block that holds snapshot n.
// The first `offset` snapshots of the first block have gone by already.
void combine(const SamplesIn& chains, const SamplesIn& weights, Index block_length, Index offset,
             Sample* symbols);

}  // namespace gr::issac
