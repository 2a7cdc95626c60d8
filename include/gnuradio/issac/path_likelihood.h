// The likelihood of a path model, given one sample covariance for each state of a sweep.
//
// State i sees Cᵢ = Gᵢ·Gᵢᴴ + σ²·I with Gᵢ = Wᵢᴴ·A·B. A holds the paths' steering vectors, and B
// (paths × sources) their gains: one column for one transmitter's coherent paths, a diagonal for
// independent transmitters. The cost is the negative log-likelihood for Gaussian symbols.
#pragma once

#include <gnuradio/issac/dft_beams.h>
#include <gnuradio/issac/linalg.h>
#include <gnuradio/issac/manifold.h>

#include <limits>
#include <optional>
#include <vector>

namespace gr::issac {

// An array behind the states of a codebook.
struct Sensor {
    Manifold manifold;
    // Wᵀ, (states × chains, elements), orthonormal within a state so that its noise is white.
    // Empty for a digital array, and where `dft` stands for it.
    Split weights;
    // Per state, the chains that carry anything: fewer than `chains` if beams repeat or are off.
    Reals ranks;
    Index chains;
    std::optional<DftBeams> dft;

    Index states() const { return ranks.size(); }
    bool is_digital() const { return weights.real.size() == 0 && !dft; }
    Matrix observe(const Matrix& steering) const;

    // The same with each chain's signal times a gain.
    Sensor scaled(const Vector& gains) const;
};

struct PathModel {
    Points coordinates;
    Matrix gains;  // B. An entry of zero is no parameter, and stays zero.
    double noise = 1;
    Matrix beams;  // Wᴴ·A, kept in step with the coordinates
    double cost = std::numeric_limits<double>::infinity();

    Index paths() const { return gains.rows(); }
    Index sources() const { return gains.cols(); }
    Index parameters() const;
    Matrix signals() const { return beams.lazyProduct(gains); }  // every state's G, stacked
};

// A statistic that is chi-squared with these degrees of freedom if the model is right.
struct ChiSquare {
    double statistic;
    double freedom;
};

class PathLikelihood {
public:
    // `covariances` stacks the states' matrices, (states × chains, chains), at any level.
    PathLikelihood(const Sensor& sensor, Matrix covariances, Reals counts);

    const Sensor& sensor() const { return sensor_; }
    const Reals& counts() const { return counts_; }
    auto covariance(Index state) const {
        return covariances_.middleRows(state * sensor_.chains, sensor_.chains);
    }

    PathModel noise_only() const;
    void locate(PathModel& model) const;    // updates the beams
    void evaluate(PathModel& model) const;  // updates the cost

    // Fisher scoring with Levenberg-Marquardt damping on all parameters, until a step's predicted
    // fall in cost is under `tolerance` nats.
    void refine(PathModel& model, double tolerance, int steps, bool move_angles = true) const;

    ChiSquare misfit(const PathModel& model) const;

    // The Cramér-Rao bound on the covariance of the coordinates, path after path.
    Eigen::MatrixXd uncertainty(const PathModel& model) const;

private:
    // By the coordinates, then each gain's real and imaginary part, then the noise's logarithm.
    struct Score {
        Reals gradient;
        Eigen::MatrixXd fisher;
    };
    Score score(const PathModel& model) const;
    template <class Fit>
    Score score(const PathModel& model, Fit& fit) const;
    PathModel stepped(const PathModel& model, const Reals& step) const;

    const Sensor& sensor_;
    Matrix covariances_;
    Reals counts_;
    Reals traces_;
    double noise_floor_;
};

}  // namespace gr::issac
