#include <gnuradio/issac/wavefront.h>

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::issac {
namespace {

using Eigen::ArrayXd;

constexpr Index kMostOrders = 48;  // enough for 512 elements at a bandwidth of 10%

// Gauss-Legendre nodes, and the matrix that takes values at them to Legendre coefficients.
struct Quadrature {
    ArrayXd nodes;
    Eigen::MatrixXd to_orders;
};

// Golub and Welsch: both come from the eigenvectors of the polynomials' Jacobi matrix.
Quadrature gauss_legendre(Index size) {
    Eigen::MatrixXd jacobi = Eigen::MatrixXd::Zero(size, size);
    for (Index k = 1; k < size; ++k) jacobi(k, k - 1) = k / std::sqrt(4.0 * k * k - 1);
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(jacobi);
    const Eigen::MatrixXd& vectors = solver.eigenvectors();
    return {solver.eigenvalues(), vectors.row(0).asDiagonal() * vectors.transpose()};
}

const Quadrature& quadrature(Index size) {
    thread_local std::vector<Quadrature> known(kMostOrders + 1);
    if (!known[size].nodes.size()) known[size] = gauss_legendre(size);
    return known[size];
}

}  // namespace

Wave::Wave(const Manifold& manifold, const Point& point, const Wavefront& wavefront)
    : manifold_(manifold),
      point_(point),
      curvature_(wavefront[kCurvature]),
      bandwidth_(wavefront[kBandwidth]) {
    plane_leads_ = manifold.positions * manifold.wave(point).head(manifold.positions.cols());
    reference_ = plane_leads_.mean();
    plane_leads_ -= reference_;
    const ArrayXd shortening = 2 * plane_leads_ - curvature_ * manifold.squared_radii.array();
    distances_ = (1 - curvature_ * shortening).sqrt();
    leads_ = shortening / (1 + distances_);  // (1 − distance)/curvature, but regular at 0
}

// Order k is a spherical Bessel function of the phase z at the band's edge. Those fall off quickly
// beyond k = z, over a width that grows as the cube root of z.
Index Wave::orders() const {
    const double edge = kPi * bandwidth_ * leads_.abs().maxCoeff();
    if (!(edge > 0)) return 1;
    return std::clamp<Index>(std::ceil(edge + 2.3 * std::cbrt(edge) + 0.3), 2, kMostOrders);
}

Eigen::ArrayXXcd Wave::at_nodes(Index orders) const {
    const ArrayXd scales = 1 + bandwidth_ / 2 * quadrature(orders).nodes;
    return Eigen::ArrayXXcd::NullaryExpr(leads_.size(), orders, [&](Index m, Index node) {
        return manifold_.response[m] *
               std::polar(1 / distances_[m], 2 * kPi * (reference_ + scales[node] * leads_[m]));
    });
}

Matrix Wave::steering(Index orders) const {
    return at_nodes(orders).matrix().lazyProduct(quadrature(orders).to_orders);
}

Matrix Wave::slopes(const ArrayXd& of_log_amplitudes, const ArrayXd& of_leads, double of_reference,
                    double of_bandwidth, Index orders) const {
    const auto& [nodes, to_orders] = quadrature(orders);
    Eigen::ArrayXXcd values = at_nodes(orders);
    for (Index node = 0; node < orders; ++node) {
        const double half = nodes[node] / 2;
        for (Index m = 0; m < values.rows(); ++m) {
            const double turns = of_reference + (1 + bandwidth_ * half) * of_leads[m] +
                                 of_bandwidth * half * leads_[m];
            values(m, node) *= Complex(of_log_amplitudes[m], 2 * kPi * turns);
        }
    }
    return values.matrix().lazyProduct(to_orders);
}

Matrix Wave::coordinate_slopes(Index dimension, Index orders) const {
    const auto& positions = manifold_.positions;
    ArrayXd plane = positions * manifold_.wave_slopes(point_).col(dimension).head(positions.cols());
    const double of_reference = plane.mean();
    plane -= of_reference;
    return slopes(curvature_ * plane / distances_.square(), plane / distances_, of_reference, 0,
                  orders);
}

// These two are by the curvature.
ArrayXd Wave::distance_slopes() const {
    return (curvature_ * manifold_.squared_radii.array() - plane_leads_) / distances_;
}

ArrayXd Wave::lead_slopes() const {
    return -(manifold_.squared_radii.array() + leads_ * distance_slopes()) / (1 + distances_);
}

Matrix Wave::wavefront_slopes(WavefrontParameter parameter, Index orders) const {
    if (parameter == kCurvature)
        return slopes(-distance_slopes() / distances_, lead_slopes(), 0, 0, orders);
    const ArrayXd none = ArrayXd::Zero(leads_.size());
    return slopes(none, none, 0, 1, orders);
}

ArrayXd Wave::phase_slopes(WavefrontParameter parameter) const {
    const ArrayXd turns = parameter == kCurvature ? lead_slopes() : leads_ / std::sqrt(12.0);
    return turns - turns.mean();
}

}  // namespace gr::issac
