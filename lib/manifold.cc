#include <gnuradio/issac/manifold.h>

#include <algorithm>
#include <cmath>

namespace gr::issac {

std::pair<double, double> Manifold::to_degrees(double coordinate) const {
    constexpr double kRadian = 180 / kPi;
    if (positions.cols() == 2) return {kRadian * coordinate, kRadian};
    return {facing + kRadian * std::asin(std::clamp(coordinate, -1.0, 1.0)),
            kRadian / std::sqrt(std::max(1 - coordinate * coordinate, 1e-6))};
}

bool Manifold::is_periodic() const {
    return positions.cols() == 2 || reach < 1 || std::abs(spacing) >= 0.5 - 1e-9;
}

double Manifold::confine(double coordinate) const {
    return is_periodic() ? std::remainder(coordinate, 2 * reach)
                         : std::clamp(coordinate, -reach, reach);
}

Matrix Manifold::steering(const Reals& coordinates) const {
    Matrix vectors(elements(), coordinates.size());
    for (Index l = 0; l < coordinates.size(); ++l) {
        const double t = coordinates[l];
        if (spacing != 0) {
            const Complex turn = std::polar(1.0, 2 * kPi * spacing * t);
            Complex phasor = std::polar(1.0, 2 * kPi * positions(0, 0) * t);
            for (Index m = 0; m < elements(); ++m, phasor *= turn)
                vectors(m, l) = response[m] * phasor;
            continue;
        }
        const Reals lead = positions.cols() == 1
                               ? Reals(positions * t)
                               : Reals(positions * Eigen::Vector2d(std::cos(t), -std::sin(t)));
        for (Index m = 0; m < elements(); ++m)
            vectors(m, l) = response[m] * std::polar(1.0, 2 * kPi * lead[m]);
    }
    return vectors;
}

Matrix Manifold::slopes(const Reals& coordinates, const Matrix& steering) const {
    Matrix slopes = Complex(0, 2 * kPi) * steering;
    for (Index l = 0; l < coordinates.size(); ++l) {
        const double t = coordinates[l];
        if (positions.cols() == 1)
            slopes.col(l).array() *= positions.col(0).array();
        else
            slopes.col(l).array() *=
                (positions * Eigen::Vector2d(-std::sin(t), -std::cos(t))).array();
    }
    return slopes;
}

}  // namespace gr::issac
