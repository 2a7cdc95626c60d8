// How well a model explains a frame's covariances, and what follows from that.
#pragma once

#include <limits>

namespace gr::issac {

enum class Verdict {
    kSound,
    kCrowded,  // sound, but some paths are so close that flaws of the sweep could have made them
    kFlawed,   // the channels' noise or gains are worth a closer look
    kPoor,     // that too, and as it stands the model cannot be trusted
};

// Sums over states of products between the measured covariance R and the signals' S, each times its
// count of samples. What white noise of any power explains is left out.
struct Agreement {
    double measured = 0, shared = 0, modelled = 0;  // ‖R‖², ⟨R, S⟩ and ‖S‖²
    double scatter = 0, spread = 0;  // the mean and deviation of ‖R − S‖² if the model is right

    double residual() const;
    bool is_contradicted() const { return residual() > scatter + 5 * spread; }

    // The correlation of R and S, from 0 to 1, once what noise can account for is taken out.
    double fit() const;

    // For paths that were asked for by number, and need not explain everything.
    Verdict verdict() const;
};

struct Judgement {
    double fit = std::numeric_limits<double>::quiet_NaN();
    Verdict verdict = Verdict::kSound;
    double dispersion = 1;  // the misfit's power over what noise would leave
};

}  // namespace gr::issac
