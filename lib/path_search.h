// Greedy search over path models: add a path, drop one, reassign paths to sources, change phases.
#pragma once

#include <gnuradio/issac/path_scan.h>

namespace gr::issac {

// A squinted model costs the square of its paths times its orders, so with more paths than this the
// search is cut short.
constexpr Index kFewSquinted = 4;

class PathSearch {
public:
    PathSearch(const PathScanner& scanner, const PathLikelihood& likelihood);

    // The best model with one path more. With a `threshold`, one that cannot come near to lowering
    // the cost by that much is not worked out, and has an infinite cost.
    PathModel grown(const PathModel& model, double threshold = 0);

    // The same at a given coordinate, with no angle moved.
    PathModel grown_at(const PathModel& model, const Point& coordinate);

    // Tries other sources and phases, and restarts each path while the model does not fit.
    void escape_local_minima(PathModel& model);

    // Drops paths that others have made needless: those worth less than `threshold`.
    void prune(PathModel& model, double threshold);

    // The same paths with any correlation between them, as fading or partial coherence gives.
    PathModel generalised(const PathModel& model);

    PathModel without(const PathModel& model, Index path);

    // With that path's gain started afresh, in whichever source suits it best.
    PathModel replaced(PathModel model, Index path, double amplitude);

    // To the tolerance at which models are compared.
    void refine(PathModel& model) const;

    bool fits(const PathModel& model);

private:
    PathModel extended(const PathModel& model, const Point& coordinate) const;
    PathModel absorbed(const PathModel& model, Index path);
    PathModel assigned(PathModel model, Index path, Index source, Complex gain);
    PathModel best_phase(const PathModel& model, Index path, Index source, double amplitude);
    std::vector<PathModel> placements(const PathModel& model, Index path, double amplitude);
    std::vector<PathModel> with_other_phases(const PathModel& model, int phases);
    bool adopt(PathModel& model, PathModel rival);

    const PathScanner& scanner_;
    const PathLikelihood& likelihood_;
    Eigen::ArrayXd beam_powers_;
};

}  // namespace gr::issac
