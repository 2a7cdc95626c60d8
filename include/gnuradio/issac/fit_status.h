// Goodness of fit: how well a path model explains a frame's covariances.
#pragma once

#include <limits>

namespace gr::issac {

enum class FitStatus {
    kGood,
    kClosePaths,  // good, but some paths are so close that errors of a sweep could make them
    kImpaired,    // the channels' noise or gains should be fitted too
    kPoor,        // as kImpaired, and the angles cannot be trusted as they are
};

// Sums over states of products between the measured covariance R and the signals' S, each times its
// count of samples. What white noise of any power explains is left out.
struct CovarianceMatch {
    double measured = 0, shared = 0, modelled = 0;  // ‖R‖², ⟨R, S⟩ and ‖S‖²
    double scatter = 0, spread = 0;  // the mean and deviation of ‖R − S‖² if the model is right

    double residual() const;
    static constexpr double kRejectionSigmas = 5;
    bool is_rejected() const { return residual() > scatter + kRejectionSigmas * spread; }

    // The correlation of R and S, from 0 to 1, once what noise can account for is taken out.
    double fit() const;

    // From `fit` alone, which suits a given number of paths: those need not explain everything.
    FitStatus status() const;
};

struct GoodnessOfFit {
    double fit = std::numeric_limits<double>::quiet_NaN();
    FitStatus status = FitStatus::kGood;
    double dispersion = 1;     // the misfit's power over what noise would leave
    bool is_squinted = false;  // a path needs a bandwidth, though the sensor's squint is unknown
};

}  // namespace gr::issac
