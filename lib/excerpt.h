// What only the samples themselves show: clipping, filtering, and channels out of step.
#pragma once

#include <gnuradio/issac/moments.h>

namespace gr::issac {

struct Findings {
    Traits traits;
    double signal_span = 1;  // samples that hold one independent sample of the strongest signal
};

// `states` holds the sums of these samples.
Findings examine(const SamplesIn& samples, const Switching& switching,
                 const std::vector<Sums>& states);

}  // namespace gr::issac
