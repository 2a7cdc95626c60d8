// Sums of outer products, the loop that every sample passes through.
#pragma once

#include <gnuradio/issac/types.h>

namespace gr::issac {

// Sums over snapshots x. They are kept for the real and imaginary parts apart, which gives Σ x·xᵀ
// for the price of Σ x·xᴴ.
class Sums {
public:
    explicit Sums(Index channels);

    // Adds `rows` snapshots that lie `stride` apart, and returns how many it added: a snapshot
    // with NaN or infinity is left out. Short runs are summed in single precision and the runs in
    // double, so the error does not grow with the stream.
    Index add(const Sample* snapshots, Index rows, Index stride);
    void clear();

    Index channels() const { return totals_.size() / 2; }
    Index count() const { return count_; }
    double energy() const { return products_.trace(); }

    Complex total(Index i) const { return {totals_[2 * i], totals_[2 * i + 1]}; }  // Σ xᵢ
    Complex outer(Index i, Index j) const { return product(i, j, 1); }             // Σ xᵢ·xⱼ*
    Complex plain(Index i, Index j) const { return product(i, j, -1); }            // Σ xᵢ·xⱼ

private:
    double part(Index a, Index b) const { return a >= b ? products_(a, b) : products_(b, a); }
    Complex product(Index i, Index j, double sign) const {
        return {part(2 * i, 2 * j) + sign * part(2 * i + 1, 2 * j + 1),
                part(2 * i + 1, 2 * j) - sign * part(2 * i, 2 * j + 1)};
    }
    Index add_exactly(const Sample* snapshots, Index rows, Index stride);

    Eigen::MatrixXd products_;  // the lower triangle
    Reals totals_;
    Index count_ = 0;
};

// Adds Σ x·xᴴ to the row-major `sum`, and returns how many snapshots were finite.
Index accumulate(const Sample* snapshots, Index rows, Index channels, Index stride, Complex* sum);

}  // namespace gr::issac
