// Tests for whether a model needs one more path or parameter: GLRTs against the noise, and F-tests
// against the residuals.
#pragma once

#include "residuals.h"

namespace gr::issac {

// A rival explanation need only reach this share of a path's fall in cost, being the simpler one.
constexpr double kRivalShare = 0.8;

// The GLRT's threshold: the fall in cost that noise exceeds, somewhere in the search, with this
// probability. It is found by fixed-point iteration. A new source has one degree of freedom, its
// power; a path of a present source has two, and a chance in each source.
double glrt_threshold(const PathScanner& scanner, double false_alarm, Index sources);

// Bartlett's correction: a noise power estimated from few samples inflates every fall in cost.
double corrected_fall(const PathLikelihood& likelihood, const PathModel& before,
                      const PathModel& after);

// With enough samples, every error of a real array passes the GLRT as a path. So an F-test also
// compares the last path, and the last few together, with the residuals that remain. With few
// elements that test has few degrees of freedom, so resolved and strong paths are exempt.
bool passes_f_test(const PathLikelihood& likelihood, const std::vector<PathModel>& models,
                   const Residuals& last, double level);

// The same F-test for a curvature or a bandwidth that `after` has beyond `before`.
bool is_significant(const PathLikelihood& likelihood, const PathModel& before,
                    const PathModel& after, double level);

// How many groups of close paths there are.
Index count_clusters(const PathModel& model, const Manifold& manifold);

bool has_close_paths(const PathModel& model, const Manifold& manifold);

// Whether the chains' phases explain about as much as the next path does.
bool chain_phases_explain(const PathLikelihood& likelihood, const PathModel& model,
                          double next_fall);

// Whether the last path is at the angle of another, in a model of several sources.
bool has_coincident_paths(const PathModel& model, const Manifold& manifold);

}  // namespace gr::issac
