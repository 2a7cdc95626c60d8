// Diagnostics on a frame's first samples: clipping, correlation in time, and skew between channels.
#pragma once

#include <gnuradio/issac/moments.h>

namespace gr::issac {

struct Diagnosis {
    SampleDiagnostics diagnostics;
    double signal_span = 1;  // samples that hold one independent sample of the strongest signal
};

// `states` holds the sums of these samples.
Diagnosis diagnose(const SamplesIn& samples, const Switching& switching,
                   const std::vector<Sums>& states);

}  // namespace gr::issac
