// From the beams of a sweep back to the elements.
#pragma once

#include <gnuradio/issac/types.h>

#include <Eigen/Cholesky>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::issac {

// Weighted sums of a fixed set of beams: by FFT where they are all DFT beams, else by BLAS.
class BeamSum {
public:
    explicit BeamSum(const RowMajor<Sample>& beams);  // one beam a row

    // sums = coefficients · beams
    void operator()(const SamplesIn& coefficients, SamplesOut sums) const;

    Index beams() const { return beams_.rows(); }
    Index elements() const { return beams_.cols(); }
    bool uses_fft() const { return !bins_.empty(); }

private:
    RowMajor<Sample> beams_;
    std::vector<Index> bins_;
};

// The R that minimises Σᵢ‖Vᵢᴴ·R·Vᵢ − Rᵢ‖² + δ‖R‖², which is the paper's diagonally loaded
// estimate. It has the form Σᵢ Vᵢ·Xᵢ·Vᵢᴴ, so conjugate gradients solve for the small Xᵢ and no
// M² × M² matrix is formed. A unitary codebook takes one step. Quantised beams all overlap and
// would take hundreds, so a Cholesky factor of the small system preconditions them.
class CovarianceSolver {
public:
    CovarianceSolver(const RowMajor<Sample>& beams, Index chains, double loading);

    // `covariances` is (states, chains, chains). States with a count of 0 are left out.
    void operator()(const Sample* covariances, const std::int64_t* counts,
                    SamplesOut element_covariance) const;

    Index states() const { return beams_.rows() / chains_; }
    Index chains() const { return chains_; }
    Index elements() const { return beams_.cols(); }

private:
    Matrix apply(const Matrix& stacked, const std::int64_t* counts) const;
    Matrix preconditioned(const Matrix& residual, const std::int64_t* counts) const;
    Matrix system() const;

    RowMajor<Sample> beams_;
    BeamSum sum_;
    Index chains_;
    double loading_;
    Matrix overlaps_;                               // VᴴV
    std::vector<std::pair<Index, Index>> coupled_;  // states whose beams overlap
    std::optional<Eigen::LLT<Matrix>> factor_;
};

}  // namespace gr::issac
