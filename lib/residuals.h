// Tests on a fitted model's residuals, for errors of the array and of the receiver.
#pragma once

#include <gnuradio/issac/fit_status.h>
#include <gnuradio/issac/path_scan.h>

namespace gr::issac {

struct Residuals {
    CovarianceMatch match;
    ChiSquare weighted;  // by each source's SNR in each state, since errors show where it is high
    double unexplained;  // the same as a share of the signals' power, noise included
    bool fits;           // noise alone explains the residuals
    bool has_uneven_noise;
};

// A chi-squared test at three standard deviations.
bool is_within_noise(const ChiSquare& misfit, const Reals& counts);

Residuals residuals_of(const PathLikelihood& likelihood, const PathModel& model);

// The fall in cost from giving each chain of a sweep its own phase, if noise cannot explain it.
double chain_phase_gain(const PathLikelihood& likelihood, const PathModel& model);

// Whether the model fits badly, or with so many paths that it would fit almost any wavefront.
bool is_poor(const PathScanner& scanner, const PathLikelihood& likelihood, const PathModel& model,
             const Residuals& residuals);

// The sources that stand clear of the noise and of each other, by a pivoted Cholesky factorisation.
Index rank_of(const PathModel& model);

}  // namespace gr::issac
