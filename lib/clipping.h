// Whether samples have met a converter's rails.
#pragma once

#include <gnuradio/issac/types.h>

namespace gr::issac {

// Values pile up at one magnitude, though others come close: coarse steps and constellations
// without noise have their repeats too, but nothing just below.
bool is_clipped(const SamplesIn& samples);

}  // namespace gr::issac
