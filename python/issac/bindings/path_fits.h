// Paths between Python and the fitter: coordinates in, the fields of `PathFits` out.
#pragma once

#include <gnuradio/issac/path_fit.h>

#include <algorithm>
#include <limits>
#include <numeric>

#include "arrays.h"

namespace gr::issac {

// One frame's coordinates, path after path, as points.
template <class Row>
Points points_of(const Manifold& manifold, const Row& row) {
    const Index dimensions = manifold.dimensions();
    require(row.size() > 0 && row.size() % dimensions == 0, "a path lacks a coordinate");
    return row.reshaped(dimensions, row.size() / dimensions);
}

// The arrays of `PathFits` in dsp/angles/fits.py. `set` may run without the GIL.
class PathFits {
public:
    PathFits(const Manifold& manifold, Index frames, Index slots)
        : manifold_(manifold), slots_(slots) {
        angles_ = add("angles_deg", {frames, slots});
        snrs_ = add("snr_db", {frames, slots});
        deviations_ = add("std_deg", {frames, slots});
        if (manifold.dimensions() == 2) {
            elevations_ = add("elevations_deg", {frames, slots});
            elevation_deviations_ = add("elevation_std_deg", {frames, slots});
        }
        ranges_ = add("ranges", {frames, slots});
        range_deviations_ = add("range_std", {frames, slots});
        fits_ = add("fit", {frames});
        dispersions_ = add("dispersion", {frames});
        Out<Index> statuses(frames);
        statuses_ = statuses.mutable_data();
        fields_["status"] = statuses;
        Out<bool> squinted(frames);
        squinted_ = squinted.mutable_data();
        fields_["is_squinted"] = squinted;
    }

    const py::dict& fields() const { return fields_; }

    void set(Index frame, const FittedPaths& found, bool strongest_first) {
        std::vector<Index> order(found.coordinates.cols());
        std::iota(order.begin(), order.end(), 0);
        const Reals& snr = found.quality.snr;
        if (strongest_first && snr.allFinite())
            std::stable_sort(order.begin(), order.end(),
                             [&](Index a, Index b) { return snr[a] > snr[b]; });
        for (Index slot = 0; slot < std::min<Index>(slots_, order.size()); ++slot)
            set_path(frame * slots_ + slot, found, order[slot]);
        fits_[frame] = found.quality.goodness.fit;
        dispersions_[frame] = found.quality.goodness.dispersion;
        statuses_[frame] = static_cast<Index>(found.quality.goodness.status);
        squinted_[frame] = found.quality.goodness.is_squinted;
    }

private:
    double* add(const char* name, std::vector<Index> shape) {
        Out<double> values(std::move(shape));
        std::fill_n(values.mutable_data(), values.size(), std::numeric_limits<double>::quiet_NaN());
        fields_[name] = values;
        return values.mutable_data();
    }

    void set_path(Index at, const FittedPaths& found, Index path) {
        const Index size = manifold_.dimensions();
        const auto degrees = manifold_.to_degrees(
            found.coordinates.col(path),
            found.quality.covariance.block(path * size, path * size, size, size));
        angles_[at] = degrees(0, 0);
        deviations_[at] = degrees(0, 1);
        snrs_[at] = 10 * std::log10(found.quality.snr[path]);
        if (const Reals& curvatures = found.quality.curvatures;
            curvatures.size() && curvatures[path] > 0) {
            const double range = ranges_[at] = 1 / curvatures[path];
            range_deviations_[at] =
                range * range * std::sqrt(std::abs(found.quality.curvature_variances[path]));
        }
        if (!elevations_) return;
        elevations_[at] = degrees(1, 0);
        elevation_deviations_[at] = degrees(1, 1);
    }

    const Manifold& manifold_;
    Index slots_;
    py::dict fields_;
    double *angles_, *snrs_, *deviations_, *ranges_, *range_deviations_, *fits_, *dispersions_;
    double *elevations_ = nullptr, *elevation_deviations_ = nullptr;
    Index* statuses_;
    bool* squinted_;
};

// The fields for the paths that `find` gives for each frame, strongest first.
template <class Find>
py::dict paths_of_frames(const Manifold& manifold, Index frames, Index slots, const Find& find) {
    PathFits fits(manifold, frames, slots);
    each(frames, [&](Index f) { fits.set(f, find(f), true); });
    return fits.fields();
}

}  // namespace gr::issac
