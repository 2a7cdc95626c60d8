// An array's response as a function of a path's coordinates, of which there are one or two.
#pragma once

#include <gnuradio/issac/types.h>

namespace gr::issac {

using Point = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::ColMajor, 2, 1>;
using Points = Eigen::MatrixXd;  // one point a column

// What the coordinates are.
enum class Shape {
    kLine,      // the angle's sine
    kRing,      // the azimuth in radians, on the horizon
    kMeasured,  // the same, with a table in place of the geometry
    kPlane,     // the direction's cosines with two axes in the array's plane
    kSphere,    // azimuth and elevation in radians; a step is an arc, so the poles are regular
};

struct Manifold {
    Shape shape = Shape::kLine;
    // Wavelengths: along a line; (x, y) on a ring; along `axes` with two coordinates.
    Eigen::MatrixXd positions;
    Vector response;     // each element's own gain
    double spacing = 0;  // of a uniform line, else 0
    double reach = 1;    // coordinates lie within ±reach
    Point beamwidth;     // peak to first null, in each coordinate
    double facing = 0;   // the angle in degrees at which a single coordinate is 0

    // Measured responses at even steps from one step below -reach to one above +reach.
    Matrix table;

    // Columns: a plane's two axes, and the normal on the side that it looks to.
    Eigen::Matrix3d axes = Eigen::Matrix3d::Identity();
    Points aliases;                                 // shifts that leave a plane's response as it is
    Eigen::Vector2d elevations{-kPi / 2, kPi / 2};  // the lowest and highest that are searched

    // Of each element from the centroid, in three dimensions. Empty if only plane waves are
    // modelled.
    Reals squared_radii{};

    bool has_geometry() const { return squared_radii.size() > 0; }
    double radius() const { return std::sqrt(squared_radii.maxCoeff()); }
    Index elements() const { return response.size(); }
    Index dimensions() const { return beamwidth.size(); }

    // Whether the two ends of a single coordinate's range are the same direction.
    bool is_periodic() const;

    // The same direction within the range, or else the range's nearest edge.
    Point confine(const Point& point) const;

    // A step away, whether or not that is within the range.
    Point moved(const Point& point, const Point& step) const;

    // How far apart two points are, in beamwidths.
    double separation(const Point& a, const Point& b) const;

    // One steering vector a column.
    Matrix steering(const Points& points) const;

    // Their derivatives by a step in each coordinate: `dimensions()` columns for each point.
    Matrix slopes(const Points& points, const Matrix& steering) const;

    // Row 0 holds the azimuth and its standard deviation, in degrees; row 1 the elevation's, if
    // there are two coordinates. `covariance` is that of a step.
    Eigen::MatrixX2d to_degrees(const Point& point, const Eigen::MatrixXd& covariance) const;

    // The vector whose product with a position is that element's phase in turns, and its slopes.
    Eigen::Vector3d wave(const Point& point) const;
    Eigen::Matrix<double, 3, 2> wave_slopes(const Point& point) const;

private:
    Vector interpolated(double coordinate, bool slope) const;
    Point nearest_visible(const Point& point) const;
};

}  // namespace gr::issac
