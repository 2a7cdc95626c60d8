// An array's response as a function of one coordinate: the angle's sine on a line, its radians
// on any other array.
#pragma once

#include <gnuradio/issac/types.h>

#include <utility>

namespace gr::issac {

struct Manifold {
    // Wavelengths: one column (along the line), or two (x and y).
    Eigen::MatrixXd positions;
    Vector response;   // each element's own gain
    double spacing;    // of a uniform line, else 0
    double reach;      // coordinates lie within ±reach
    double beamwidth;  // peak to first null
    double facing;     // the angle in degrees at which the coordinate is 0

    // The angle in degrees, and its derivative by the coordinate.
    std::pair<double, double> to_degrees(double coordinate) const;

    Index elements() const { return positions.rows(); }

    // Whether the two ends of the range are the same direction.
    bool is_periodic() const;

    // The same direction within the range, or else the range's nearest end.
    double confine(double coordinate) const;

    // One steering vector a column, and its derivative by the coordinate.
    Matrix steering(const Reals& coordinates) const;
    Matrix slopes(const Reals& coordinates, const Matrix& steering) const;
};

}  // namespace gr::issac
