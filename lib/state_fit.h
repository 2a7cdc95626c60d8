// What a path model predicts for one state, and how the data differ from that.
#pragma once

#include <gnuradio/issac/path_likelihood.h>

#include <cmath>

namespace gr::issac {

// tr(aᴴ·b), where that is real.
template <class A, class B>
double inner(const A& a, const B& b) {
    return a.conjugate().cwiseProduct(b).sum().real();
}

// This is the fit's innermost loop, so its sizes can be fixed when compiling.
template <int kChains = Eigen::Dynamic, int kSources = Eigen::Dynamic>
struct StateFit {
    using Tall = Eigen::Matrix<Complex, kChains, kSources>;
    using Square = Eigen::Matrix<Complex, kSources, kSources>;
    using Wide = Eigen::Matrix<Complex, kSources, Eigen::Dynamic>;

    Tall signal;      // G
    Square core;      // X = (σ²·I + Gᴴ·G)⁻¹
    Tall filter;      // F = C⁻¹·G = G·X
    Tall filtered;    // R·F
    Square strength;  // E = Gᴴ·C⁻¹·G
    Tall gradient;    // Y = C⁻¹·(C − R)·F, of the cost by G

    // Sets the first four from all states' `signals`, and returns log det(σ²·I + Gᴴ·G).
    double predict(const PathLikelihood& data, const Matrix& signals, double noise, Index state) {
        const Index chains = data.sensor().chains;
        signal = signals.block<kChains, kSources>(state * chains, 0, chains, signals.cols());
        core.noalias() = signal.adjoint().lazyProduct(signal);
        core.diagonal().array() += noise;
        const double determinant = invert_core();
        filter.noalias() = signal.lazyProduct(core);
        const auto covariance = data.covariance(state);
        if constexpr (kChains == Eigen::Dynamic) {
            filtered.setZero(chains, signal.cols());
            for (Index k = 0; k < chains; ++k)
                for (Index j = 0; j < signal.cols(); ++j)
                    filtered.col(j) += covariance.col(k) * filter(k, j);
        } else {
            filtered.noalias() =
                covariance.template topLeftCorner<kChains, kChains>().lazyProduct(filter);
        }
        return std::log(determinant);
    }

    // Sets all six.
    void compare(const PathLikelihood& data, const Matrix& signals, double noise, Index state) {
        predict(data, signals, noise, state);
        strength.noalias() = signal.adjoint().lazyProduct(filtered);
        gradient.noalias() = filter.lazyProduct(strength);
        gradient = filter + (gradient - filtered) * (1 / noise);
        strength.noalias() = signal.adjoint().lazyProduct(filter);
    }

private:
    // Gauss-Jordan in place, which needs no pivoting on a positive definite matrix.
    double invert_core() {
        double determinant = 1;
        for (Index k = 0; k < core.rows(); ++k) {
            const double pivot = core(k, k).real();
            determinant *= pivot;
            core(k, k) = 1;
            core.row(k) *= 1 / pivot;
            for (Index i = 0; i < core.rows(); ++i) {
                if (i == k) continue;
                const Complex factor = core(i, k);
                core(i, k) = 0;
                core.row(i) -= factor * core.row(k);
            }
        }
        return determinant;
    }
};

// Calls `work` with the fastest StateFit that suits these sizes.
template <class Work>
auto with_state_fit(Index chains, Index sources, const Work& work) {
    if (chains == 4 && sources == 1) return work(StateFit<4, 1>());
    if (chains == 4 && sources == 2) return work(StateFit<4, 2>());
    if (sources == 1) return work(StateFit<Eigen::Dynamic, 1>());
    return work(StateFit<>());
}

}  // namespace gr::issac
