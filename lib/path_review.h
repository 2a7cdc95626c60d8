// What a fitted model leaves unexplained, and whether the array or the receiver may be the cause.
#pragma once

#include <gnuradio/issac/path_scan.h>
#include <gnuradio/issac/verdict.h>

namespace gr::issac {

struct Review {
    Agreement agreement;
    Misfit lit;          // weighted towards the states that hear each source, where errors show
    double unexplained;  // what that is as a share of the signals' power, noise included
    bool fits;
    bool has_uneven_noise;
};

bool is_within_noise(const Misfit& misfit, const Reals& counts);

Review review(const PathLikelihood& likelihood, const PathModel& model);

// The fall in cost from giving each chain of a sweep its own phase, if noise cannot explain it.
double chain_phase_gain(const PathLikelihood& likelihood, const PathModel& model);

// Whether the model fits badly, or with so many paths that it would fit almost any wavefront.
bool is_poor(const PathScanner& scanner, const PathLikelihood& likelihood, const PathModel& model,
             const Review& review);

// The sources that stand clear of the noise and of each other, by a pivoted Cholesky factorisation.
Index rank_of(const PathModel& model);

}  // namespace gr::issac
