#include <gnuradio/issac/grid.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::issac {

Grid::Grid(const Reals& coordinates, bool periodic)
    : points_(coordinates.transpose()),
      step_(Point::Constant(1, coordinates[1] - coordinates[0])),
      periodic_(periodic) {}

// A plane's rows are straight, and lose the places that are out of view or aliases of others. A
// sphere's are circles of one elevation, with fewer places towards the poles.
Grid::Grid(const Manifold& manifold, double density) : step_(manifold.beamwidth / density) {
    const bool round = manifold.shape == Shape::kSphere;
    const double low = round ? manifold.elevations[0] : -1;
    const double high = round ? manifold.elevations[1] : 1;
    const Index rows = 2 * static_cast<Index>(std::ceil((high - low) / step_[1] / 2)) + 1;
    step_[1] = (high - low) / (rows - 1);

    std::vector<std::vector<int>> places(rows);
    std::vector<Point> kept;
    for (Index r = 0; r < rows; ++r) {
        const double height = low + r * step_[1];
        const Index half = std::ceil((round ? kPi * std::cos(height) : 1) / step_[0] - 1e-9);
        const Index length = 2 * half + 1;
        for (Index c = -half; c <= half; ++c) {
            const Point place = Eigen::Vector2d(c * (round ? 2 * kPi / length : step_[0]), height);
            const Point point = manifold.confine(place);
            const bool is_near = (point - place).cwiseQuotient(step_).norm() < 0.75;
            places[r].push_back(is_near ? static_cast<int>(kept.size()) : -1);
            if (is_near) kept.push_back(point);
        }
    }
    if (kept.empty()) kept.push_back(manifold.confine(Point::Zero(2)));

    points_.resize(2, kept.size());
    for (Index g = 0; g < size(); ++g) points_.col(g) = kept[g];
    neighbours_.setZero(8, size());
    constexpr int kOffsets[8][2] = {{-1, 0},  {1, 0},  {0, -1}, {0, 1},
                                    {-1, -1}, {1, -1}, {-1, 1}, {1, 1}};
    for (Index r = 0; r < rows; ++r) {
        for (Index c = 0, length = places[r].size(); c < length; ++c) {
            const int g = places[r][c];
            if (g < 0) continue;
            neighbours_.col(g).setConstant(g);
            for (int k = 0; k < 8; ++k) {
                const Index row = r + kOffsets[k][1];
                if (row < 0 || row == rows) continue;
                const Index others = places[row].size();
                Index column = (2 * c + 1) * others / (2 * length) + kOffsets[k][0];
                if (round) column = (column + others) % others;
                if (column >= 0 && column < others && places[row][column] >= 0)
                    neighbours_(k, g) = places[row][column];
            }
        }
    }
}

Index Grid::next(Index g, Index dimension) const {
    return neighbours_.size() ? neighbours_(2 * dimension + 1, g) : std::min(g + 1, size() - 1);
}

Index Grid::previous(Index g, Index dimension) const {
    return neighbours_.size() ? neighbours_(2 * dimension, g) : std::max<Index>(g - 1, 0);
}

std::vector<Index> Grid::highest_peaks(const Reals& values, Index count) const {
    const Index last = values.size() - 1;
    std::vector<Index> peaks;
    if (neighbours_.size()) {
        for (Index g = 0; g <= last; ++g) {
            const auto beats = [&](int other) {
                return other < g ? values[g] > values[other] : values[g] >= values[other];
            };
            if (std::all_of(&neighbours_(0, g), &neighbours_(0, g) + 8, beats)) peaks.push_back(g);
        }
    } else {
        for (Index g = 1; g < last; ++g)
            if (values[g] > values[g - 1] && values[g] >= values[g + 1]) peaks.push_back(g);
        if (values[0] >= values[1] && (!periodic_ || values[0] > values[last])) peaks.push_back(0);
        if (values[last] > values[last - 1] && (!periodic_ || values[last] >= values[0]))
            peaks.push_back(last);
    }
    if (peaks.empty()) peaks.push_back(0);
    const auto kept = peaks.begin() + std::min<Index>(count, peaks.size());
    std::partial_sort(peaks.begin(), kept, peaks.end(),
                      [&](Index a, Index b) { return values[a] > values[b]; });
    peaks.erase(kept, peaks.end());
    return peaks;
}

Point Grid::vertex(const Reals& values, Index g) const {
    Point offset = Point::Zero(step_.size());
    for (Index d = 0; d < offset.size(); ++d) {
        const Index before = previous(g, d), after = next(g, d);
        const double bend = 2 * values[g] - values[before] - values[after];
        if (before != g && after != g && bend > 0)
            offset[d] = step_[d] * (values[after] - values[before]) / (2 * bend);
    }
    return offset;
}

Points distinct(const Manifold& manifold, Points points) {
    constexpr double kSame = 0.02;  // beamwidths
    const auto room = [&](const Point& point, Index others) {
        double nearest = std::numeric_limits<double>::infinity();
        for (Index l = 0; l < others; ++l)
            nearest = std::min(nearest, manifold.separation(point, points.col(l)));
        return nearest;
    };
    for (Index l = 1; l < points.cols(); ++l) {
        if (room(points.col(l), l) > kSame) continue;
        const Points places =
            manifold.dimensions() == 2
                ? Grid(manifold, 2).points()
                : Points(Reals::LinSpaced(8 * points.cols(), -0.95, 0.95).transpose() *
                         manifold.reach);
        Index emptiest;
        Reals::NullaryExpr(places.cols(), [&](Index g) {
            return room(places.col(g), points.cols());
        }).maxCoeff(&emptiest);
        points.col(l) = manifold.confine(places.col(emptiest));
    }
    return points;
}

}  // namespace gr::issac
