#include <gnuradio/issac/manifold.h>

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::issac {
namespace {

using Eigen::Vector2d;
using Eigen::Vector3d;
using Tangents = Eigen::Matrix<double, 3, 2>;

constexpr double kRadian = 180 / kPi;

Vector3d direction(double azimuth, double elevation) {
    const double level = std::cos(elevation);
    return {level * std::cos(azimuth), -level * std::sin(azimuth), std::sin(elevation)};
}

Vector2d angles(const Vector3d& u) {
    return {std::atan2(-u.y(), u.x()), std::atan2(u.z(), u.head<2>().norm())};
}

// Unit vectors towards a greater azimuth and a greater elevation.
Tangents tangents(const Vector2d& at) {
    Tangents both;
    both << direction(at[0] + kPi / 2, 0), direction(at[0], at[1] + kPi / 2);
    return both;
}

}  // namespace

bool Manifold::is_periodic() const {
    if (shape == Shape::kLine) return reach < 1 || std::abs(spacing) >= 0.5 - 1e-9;
    return dimensions() == 1 && reach >= kPi - 1e-9;
}

Point Manifold::nearest_visible(const Point& point) const {
    const Point inside = point / std::max(1.0, point.norm());
    const Vector3d u = axes * wave(inside);
    if (u.z() >= std::sin(elevations[0]) && u.z() <= std::sin(elevations[1])) return inside;
    const Vector2d at = angles(u);
    return axes.leftCols<2>().transpose() *
           direction(at[0], std::clamp(at[1], elevations[0], elevations[1]));
}

Point Manifold::confine(const Point& point) const {
    if (dimensions() == 1)
        return Point::Constant(1, is_periodic() ? std::remainder(point[0], 2 * reach)
                                                : std::clamp(point[0], -reach, reach));
    if (shape == Shape::kSphere)
        return Vector2d(point[0], std::clamp(point[1], elevations[0], elevations[1]));

    // Of the aliases that are in view, the one nearest the normal; else the one nearest to view.
    Point best;
    double least = std::numeric_limits<double>::infinity();
    for (Index k = -1; k < aliases.cols(); ++k) {
        const Point alias = k < 0 ? point : Point(point + aliases.col(k));
        if (k >= 0 && !(alias.norm() < least)) continue;
        const Point visible = nearest_visible(alias);
        const double cost = alias.norm() + 1e6 * (visible - alias).norm();
        if (k < 0 || cost < least - 1e-9) least = cost, best = visible;
    }
    return best;
}

Point Manifold::moved(const Point& point, const Point& step) const {
    if (shape != Shape::kSphere) return point + step;
    return angles(wave(point) + tangents(point) * step);
}

double Manifold::separation(const Point& a, const Point& b) const {
    if (shape == Shape::kSphere) return (wave(a) - wave(b)).norm() / beamwidth.minCoeff();
    Point apart = a - b;
    if (is_periodic()) apart[0] = std::remainder(apart[0], 2 * reach);
    double least = apart.cwiseQuotient(beamwidth).norm();
    for (Index k = 0; k < aliases.cols(); ++k)
        least = std::min(least, (apart + aliases.col(k)).cwiseQuotient(beamwidth).norm());
    return least;
}

Vector3d Manifold::wave(const Point& point) const {
    if (shape == Shape::kLine) return {point[0], 0, 0};
    if (shape == Shape::kPlane)
        return {point[0], point[1], std::sqrt(std::max(0.0, 1 - point.squaredNorm()))};
    return direction(point[0], shape == Shape::kSphere ? point[1] : 0);
}

Tangents Manifold::wave_slopes(const Point& point) const {
    if (shape == Shape::kSphere) return tangents(point);
    if (shape == Shape::kRing) return tangents({point[0], 0});
    Tangents slopes = Tangents::Identity();
    if (shape == Shape::kPlane) slopes.row(2) = -point / std::max(wave(point).z(), 1e-3);
    return slopes;
}

// A Catmull-Rom spline, whose slope is continuous.
Vector Manifold::interpolated(double coordinate, bool slope) const {
    const Index steps = table.cols() - 3;
    const double rate = steps / (2 * reach);
    const double place = (confine(Point::Constant(1, coordinate))[0] + reach) * rate;
    const Index first = place > 0 ? std::min<Index>(place, steps - 1) : 0;
    const double t = place - first;
    Eigen::Matrix4d basis;
    basis << 0, -1, 2, -1, 2, 0, -5, 3, 0, 1, 4, -3, 0, 0, -1, 1;
    const Eigen::Vector4d powers = slope ? Eigen::Vector4d(0, rate, 2 * t * rate, 3 * t * t * rate)
                                         : Eigen::Vector4d(1, t, t * t, t * t * t);
    const Eigen::Vector4d shares = basis * powers / 2;
    return response.cwiseProduct(table.middleCols<4>(first).lazyProduct(shares));
}

Matrix Manifold::steering(const Points& points) const {
    Matrix vectors(elements(), points.cols());
    for (Index l = 0; l < points.cols(); ++l) {
        const double t = points(0, l);
        if (spacing != 0) {
            const Complex turn = std::polar(1.0, 2 * kPi * spacing * t);
            Complex phasor = std::polar(1.0, 2 * kPi * positions(0, 0) * t);
            for (Index m = 0; m < elements(); ++m, phasor *= turn)
                vectors(m, l) = response[m] * phasor;
        } else if (shape == Shape::kMeasured) {
            vectors.col(l) = interpolated(t, false);
        } else {
            const Reals lead = positions * wave(points.col(l)).head(positions.cols());
            for (Index m = 0; m < elements(); ++m)
                vectors(m, l) = response[m] * std::polar(1.0, 2 * kPi * lead[m]);
        }
    }
    return vectors;
}

Matrix Manifold::slopes(const Points& points, const Matrix& steering) const {
    Matrix slopes(elements(), points.size());
    for (Index l = 0; l < points.cols(); ++l) {
        if (shape == Shape::kMeasured) {
            slopes.col(l) = interpolated(points(0, l), true);
            continue;
        }
        const Tangents turns = wave_slopes(points.col(l));
        for (Index d = 0; d < dimensions(); ++d)
            slopes.col(l * dimensions() + d) =
                (Complex(0, 2 * kPi) * steering.col(l))
                    .cwiseProduct(positions.lazyProduct(turns.col(d).head(positions.cols())));
    }
    return slopes;
}

Eigen::MatrixX2d Manifold::to_degrees(const Point& point, const Eigen::MatrixXd& covariance) const {
    Eigen::MatrixX2d result(dimensions(), 2);
    if (dimensions() == 1) {
        const double t = point[0], deviation = kRadian * std::sqrt(std::abs(covariance(0, 0)));
        if (shape == Shape::kLine)
            result << facing + kRadian * std::asin(std::clamp(t, -1.0, 1.0)),
                deviation / std::sqrt(std::max(1 - t * t, 1e-6));
        else
            result << facing + kRadian * t, deviation;
        return result;
    }
    const Vector2d at = angles(axes * wave(point));
    Eigen::Matrix2d slopes = tangents(at).transpose() * axes * wave_slopes(point);
    slopes.row(0) /= std::max(std::cos(at[1]), 1e-3);
    const Vector2d variances = (slopes * covariance * slopes.transpose()).diagonal();
    result << kRadian * at, kRadian * variances.cwiseAbs().cwiseSqrt();
    return result;
}

}  // namespace gr::issac
