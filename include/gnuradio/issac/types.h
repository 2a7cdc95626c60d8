// Types that all kernels share. Samples and the matrices of streams are single precision and
// row-major; sums and fits are double precision.
#pragma once

#include <Eigen/Core>
#include <complex>

namespace gr::issac {

using Eigen::Index;
using Sample = std::complex<float>;
using Complex = std::complex<double>;
using Matrix = Eigen::MatrixXcd;
using Vector = Eigen::VectorXcd;
using Reals = Eigen::VectorXd;

template <class Scalar>
using RowMajor = Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// Views of (time, channel) samples, or of one matrix of a stream.
using SamplesIn = Eigen::Map<const RowMajor<Sample>>;
using SamplesOut = Eigen::Map<RowMajor<Sample>>;

constexpr double kPi = 3.14159265358979323846;

// Which beam state each sample of a sweep is in.
struct Switching {
    Index states = 1;
    Index dwell = 1;   // samples in a state
    Index settle = 0;  // of those, how many at the start are unusable
    Index phase = 0;   // the first sample's position in the cycle of states × dwell
};

}  // namespace gr::issac
