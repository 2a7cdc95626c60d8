// Points that cover a manifold's range, and which of them are neighbours.
#pragma once

#include <gnuradio/issac/manifold.h>

#include <vector>

namespace gr::issac {

class Grid {
public:
    Grid() = default;

    // Even steps in a single coordinate.
    Grid(const Reals& coordinates, bool periodic);

    // Rows over two coordinates, with `density` points in a beamwidth of each.
    Grid(const Manifold& manifold, double density);

    const Points& points() const { return points_; }
    Index size() const { return points_.cols(); }
    const Point& step() const { return step_; }

    // The next point along a coordinate, or `g` itself at the edge.
    Index next(Index g, Index dimension) const;

    // Where `values` has local maxima, highest first; `count` of them at most.
    std::vector<Index> highest_peaks(const Reals& values, Index count) const;

    // The step from the peak at `g` to the top of a parabola through its neighbours.
    Point vertex(const Reals& values, Index g) const;

private:
    Index previous(Index g, Index dimension) const;

    Points points_;
    Point step_;
    bool periodic_ = false;
    // With two coordinates: before and after in the row, below and above, and the four corners.
    Eigen::Matrix<int, 8, Eigen::Dynamic> neighbours_;
};

// A method that is asked for too many paths may give one twice. The repeat goes to the emptiest
// place, where its power shows that it is no path, and takes none from the first.
Points distinct(const Manifold& manifold, Points points);

}  // namespace gr::issac
