// Spherical and squinted waves: an array's response beyond the narrowband plane wave.
//
// A wave from r wavelengths has the curvature 1/r at the elements' centroid. A signal whose flat
// spectrum spans the fraction b of the carrier multiplies each geometric phase by 1 + b·x/2, with x
// from -1 to 1. Its covariance, the mean of a(x)·a(x)ᴴ, equals Σₖ aₖ·aₖᴴ for the coefficients aₖ of
// a(x) in orthonormal Legendre polynomials. So each order k acts as one more independent source.
#pragma once

#include <gnuradio/issac/manifold.h>

namespace gr::issac {

// The rows of a Wavefront.
enum WavefrontParameter { kCurvature, kBandwidth, kWavefrontParameters };

using Wavefront = Eigen::Matrix<double, kWavefrontParameters, 1>;
using Wavefronts = Eigen::Matrix<double, kWavefrontParameters, Eigen::Dynamic>;

class Wave {
public:
    // The manifold must have a geometry, and outlive this.
    Wave(const Manifold& manifold, const Point& point, const Wavefront& wavefront);

    // How many orders leave an error of about -40 dB; 1 without bandwidth.
    Index orders() const;

    // (elements, orders): the aₖ. For a plane wave without bandwidth, a₀ is `Manifold::steering`.
    Matrix steering(Index orders) const;

    // Their derivatives by a step in a coordinate, or in one of the wavefront's parameters.
    Matrix coordinate_slopes(Index dimension, Index orders) const;
    Matrix wavefront_slopes(WavefrontParameter parameter, Index orders) const;

    // Each element's phase in turns for a unit of that parameter, less the mean over the elements.
    // For the bandwidth, it is the RMS over the band.
    Eigen::ArrayXd phase_slopes(WavefrontParameter parameter) const;

private:
    Eigen::ArrayXXcd at_nodes(Index orders) const;
    Matrix slopes(const Eigen::ArrayXd& of_log_amplitudes, const Eigen::ArrayXd& of_leads,
                  double of_reference, double of_bandwidth, Index orders) const;
    Eigen::ArrayXd distance_slopes() const;
    Eigen::ArrayXd lead_slopes() const;

    const Manifold& manifold_;
    Point point_;
    double curvature_, bandwidth_;
    double reference_;            // a plane wave's phase at the centroid, in turns
    Eigen::ArrayXd plane_leads_;  // wavelengths by which a plane wave reaches each element earlier
    Eigen::ArrayXd distances_;    // from the source, over that of the centroid
    Eigen::ArrayXd leads_;        // as `plane_leads_`, for this wave
};

}  // namespace gr::issac
