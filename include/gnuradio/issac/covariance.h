// Sums of outer products, the loop that every sample passes through.
#pragma once

#include <gnuradio/issac/types.h>

#include <cstdint>

namespace gr::issac {

// Adds x·xᴴ to the row-major `sum` for `rows` snapshots that lie `stride` apart, and returns how
// many it added: a snapshot with NaN or infinity is left out. Short runs are summed in single
// precision and the runs in double, so the error does not grow with the stream.
Index accumulate(const Sample* snapshots, Index rows, Index channels, Index stride, Complex* sum);

// The same for each state of a sweep: `sums` is (states, chains, chains) and `counts` (states).
// Returns the number of non-finite snapshots.
Index accumulate_states(const SamplesIn& chains, const Switching& switching, Complex* sums,
                        std::int64_t* counts);

// Divides the sums by their counts. If single precision cannot hold the result, all states are
// scaled alike until it can; no estimator depends on the level.
void average_states(const Complex* sums, const std::int64_t* counts, Index states, Index chains,
                    Sample* covariances);

}  // namespace gr::issac
