// The likelihood of a path model, given one sample covariance for each state of a sweep.
//
// State i sees Cᵢ = Gᵢ·Gᵢᴴ + σ²·I with Gᵢ = Wᵢᴴ·A·B. A holds the paths' steering vectors, and B
// (paths × sources) their gains: one column for one transmitter's coherent paths, a diagonal for
// independent transmitters. The cost is the negative log-likelihood for Gaussian symbols.
//
// A path may also have a curvature and a bandwidth. With a bandwidth, G has a column for each
// source and each order of wavefront.h, those of order 0 first.
#pragma once

#include <gnuradio/issac/dft_beams.h>
#include <gnuradio/issac/linalg.h>
#include <gnuradio/issac/wavefront.h>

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
    double squint = 0;  // the sample rate over the carrier; 0 if unknown

    Index states() const { return ranks.size(); }
    bool is_digital() const { return weights.real.size() == 0 && !dft; }
    Matrix observe(const Matrix& steering) const;

    // The largest curvature and bandwidth that are fitted.
    Wavefront limits() const;

    // The same with each chain's signal times a gain.
    Sensor scaled(const Vector& gains) const;
};

// The smallest value of a wavefront's parameter, since 0 stands for none.
constexpr double kLeastWavefront = 1e-12;

struct PathModel {
    Points coordinates;
    Matrix gains;  // B. An entry of zero is no parameter, and stays zero.
    double noise = 1;
    Matrix beams;  // Wᴴ·A for each order in turn, kept in step by `locate`
    double cost = std::numeric_limits<double>::infinity();
    Wavefronts wavefronts{};  // a column for each path, or none. As with B, zero is no parameter.

    Index paths() const { return gains.rows(); }
    Index sources() const { return gains.cols(); }
    Index parameters() const;
    Index orders() const { return paths() ? beams.cols() / paths() : 1; }
    Matrix signals() const;  // every state's G, stacked
    bool share_source(Index a, Index b) const;

    Wavefront wavefront(Index path) const;
    bool has(WavefrontParameter parameter) const { return !wavefronts.row(parameter).isZero(0); }
    void set_wavefront(WavefrontParameter parameter, Index path, double value);
};

// A statistic that is chi-squared with these degrees of freedom if the model is right.
struct ChiSquare {
    double statistic;
    double freedom;
};

// The gradients and informations of score tests for further beams b, with a row for each beam.
struct BeamScores {
    Eigen::ArrayXd excess, information;  // for a new source's power: Σ n·bᴴ·C⁻¹·(R − C)·C⁻¹·b
    Matrix gain_gradient;                // for a gain in each present source: Σ n·Yᴴ·b
    Eigen::MatrixXd gain_information;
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

    // For a few columns of Wᴴ·a. PathScanner is faster for a whole grid.
    BeamScores score_beams(const PathModel& model, const Matrix& beams) const;

    // The Cramér-Rao bound on the covariance of the coordinates, path after path, and after them of
    // the wavefronts' parameters that are not 0.
    Eigen::MatrixXd uncertainty(const PathModel& model) const;

private:
    // By the coordinates, the wavefronts' parameters, each gain's real and imaginary part, then the
    // noise's logarithm.
    struct Score {
        Reals gradient;
        Eigen::MatrixXd fisher;

        void freeze(Index parameter);  // so that a step leaves it as it is
    };
    Matrix slopes(const PathModel& model) const;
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
