// Tests for a DC offset and for I/Q imbalance, and the maximum-likelihood estimate of the latter.
#pragma once

#include <gnuradio/issac/covariance.h>

#include <vector>

namespace gr::issac {

// For so few channels that the heap would cost more than the arithmetic.
constexpr int kFew = 8;
using FewSquare = Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, 0, kFew, kFew>;
using FewVector = Eigen::Matrix<Complex, Eigen::Dynamic, 1, 0, kFew, 1>;

// The first channels' E[x·xᴴ], or with `plain` E[x·xᵀ], about their means.
template <class Square>
Square centred(const Sums& sums, Index channels, bool plain = false) {
    const double share = 1.0 / sums.count();
    Square result(channels, channels);
    for (Index j = 0; j < channels; ++j) {
        const Complex mean = share * (plain ? sums.total(j) : std::conj(sums.total(j)));
        for (Index i = j; i < channels; ++i) {
            result(i, j) =
                share * ((plain ? sums.plain(i, j) : sums.outer(i, j)) - sums.total(i) * mean);
            result(j, i) = plain ? result(i, j) : std::conj(result(i, j));
        }
    }
    return result;
}

// Inverts a covariance in place, after the loading that single precision calls for, and returns
// the logarithm of its determinant.
double invert(FewSquare& covariance);

struct DcAndImages {
    bool has_mean = false;
    Vector images;  // ε such that x − ε∘x* has no image; empty if none is significant
};

// `span` samples hold one independent sample of the noise.
DcAndImages find_dc_and_images(const std::vector<Sums>& states, double span);

}  // namespace gr::issac
