// Paths between Python and the fitter: coordinates in, tables out.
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

// A path's azimuth, its SNR in dB and the azimuth's deviation; with two coordinates, also its
// elevation and that one's deviation. Angles are in degrees.
inline Reals described(const Manifold& manifold, const FittedPaths& found, Index path) {
    const Index size = manifold.dimensions();
    const auto degrees =
        manifold.to_degrees(found.coordinates.col(path),
                            found.quality.covariance.block(path * size, path * size, size, size));
    Reals column(1 + 2 * size);
    column.head(3) << degrees(0, 0), 10 * std::log10(found.quality.snr[path]), degrees(0, 1);
    if (size == 2) column.tail(2) = degrees.row(1);
    return column;
}

// (frames, 6 or 8, slots): the paths as described, strongest first, NaN for missing ones. The last
// three rows repeat the frame's fit, dispersion and verdict.
template <class Find>
Out<double> paths_of_frames(const Manifold& manifold, Index frames, Index slots, const Find& find) {
    const Index figures = 4 + 2 * manifold.dimensions();
    Out<double> table({frames, figures, slots});
    double* out = table.mutable_data();
    each(frames, [&](Index f) {
        const FittedPaths found = find(f);
        Eigen::MatrixXd rows =
            Eigen::MatrixXd::Constant(figures, slots, std::numeric_limits<double>::quiet_NaN());
        std::vector<Index> order(found.coordinates.cols());
        std::iota(order.begin(), order.end(), 0);
        const Reals& snr = found.quality.snr;
        if (snr.allFinite())
            std::stable_sort(order.begin(), order.end(),
                             [&](Index a, Index b) { return snr[a] > snr[b]; });
        for (Index l = 0; l < std::min<Index>(slots, order.size()); ++l)
            rows.col(l).head(figures - 3) = described(manifold, found, order[l]);
        const auto [fit, verdict, dispersion] = found.quality.judgement;
        rows.bottomRows<3>().colwise() =
            Eigen::Vector3d(fit, dispersion, static_cast<int>(verdict));
        store(out, f, rows);
    });
    return table;
}

}  // namespace gr::issac
