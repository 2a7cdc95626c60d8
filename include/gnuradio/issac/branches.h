// Combining any waveform. A branch is one estimate of a transmitter's samples, from one path.
#pragma once

#include <gnuradio/issac/types.h>

namespace gr::issac {

// out[n] = e^(−j2π·(phase + n·frequency)) · Σ_f Σ_l taps(f, l) · beams.row(f)ᴴ·x[first + n + l].
// Rows of x outside of its bounds count as 0.
void read_branch(const SamplesIn& x, const SamplesIn& beams, const SamplesIn& taps, Index first,
                 double phase, double frequency, Index count, Sample* out);

// The mean of u·uᴴ over each `step` columns of the (branches, time) samples, row-major.
void scatter_by_step(const SamplesIn& branches, Index step, Complex* out);

// The largest eigenvalue of a positive matrix, with its eigenvector in `vector`.
double leading(const Matrix& matrix, Vector& vector);

// out[n] = w(n)ᴴ·u[n], where w runs straight from the middle of one step to that of the next.
void mix_branches(const SamplesIn& branches, const SamplesIn& weights, Index step, Sample* out);

}  // namespace gr::issac
