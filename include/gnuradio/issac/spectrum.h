// The quadratic form aᴴ·Q·a over an array's steering vectors a. Bartlett, Capon and MUSIC differ
// only in Q.
#pragma once

#include <gnuradio/issac/grid.h>

namespace gr::issac {

class Spectrum {
public:
    // The grid covers a single coordinate's range with `points` or more. With two coordinates, it
    // has `points` in a beamwidth of each.
    Spectrum(Manifold manifold, Index points);

    const Manifold& manifold() const { return manifold_; }
    const Grid& grid() const { return grid_; }

    Reals on_grid(const Matrix& form) const;

    // The coordinates of the `count` highest peaks, refined off the grid. Where paths have merged
    // and there are fewer peaks, the highest repeat.
    Points peaks(const Matrix& form, Index count) const;

private:
    // On a uniform line the form depends only on the sums of Q's diagonals.
    Vector lags(const Matrix& form) const;
    Reals from_lags(const Vector& lags) const;

    Points peaks_in_two(const Matrix& form, Index count) const;

    Manifold manifold_;
    Grid grid_;
    Index fft_size_ = 0;
    Eigen::MatrixXd waves_;  // cosines and sines of the lags, for lines too short for an FFT to pay
    Matrix steering_;        // for arrays other than uniform lines
};

}  // namespace gr::issac
