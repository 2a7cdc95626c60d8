#include <gnuradio/issac/path_likelihood.h>

#include "state_fit.h"

namespace gr::issac {

BeamScores PathLikelihood::score_beams(const PathModel& model, const Matrix& beams) const {
    const Index count = beams.cols(), sources = model.sources(), chains = sensor_.chains;
    BeamScores sums{Eigen::ArrayXd::Zero(count), Eigen::ArrayXd::Constant(count, 1e-300),
                    Matrix::Zero(count, sources),
                    Eigen::MatrixXd::Constant(count, sources, 1e-300)};
    const Matrix signals = model.signals();
    with_state_fit(chains, signals.cols(), [&](auto fit) {
        constexpr int kChains = decltype(fit)::Tall::RowsAtCompileTime;
        Eigen::Matrix<Complex, kChains, 1> beam, whitened, returned;
        Eigen::Matrix<Complex, decltype(fit)::Tall::ColsAtCompileTime, 1> overlaps;
        for (Index i = 0; i < sensor_.states(); ++i) {
            const double n = counts_[i];
            if (n == 0) continue;
            if (sources) fit.compare(*this, signals, model.noise, i);
            const auto measured =
                covariances_.template block<kChains, kChains>(i * chains, 0, chains, chains);
            for (Index g = 0; g < count; ++g) {
                whitened = beam = beams.col(g).segment(i * chains, chains);
                if (sources) {
                    overlaps.noalias() = fit.filter.adjoint().lazyProduct(beam);
                    whitened -= fit.signal.lazyProduct(overlaps);
                }
                whitened *= 1 / model.noise;  // C⁻¹·b
                returned.noalias() = measured * whitened;
                const double expected = inner(beam, whitened);
                sums.excess[g] += n * (inner(whitened, returned) - expected);
                sums.information[g] += n * expected * expected;
                for (Index j = 0; j < sources; ++j) {
                    sums.gain_gradient(g, j) += n * fit.gradient.col(j).dot(beam);
                    sums.gain_information(g, j) += n * expected * fit.strength(j, j).real();
                }
            }
        }
    });
    return sums;
}

}  // namespace gr::issac
