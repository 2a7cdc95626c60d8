// A frame's sample covariance in each state of a sweep, and diagnostics that need the samples.
#pragma once

#include <gnuradio/issac/covariance.h>

#include <cstdint>
#include <vector>

namespace gr::issac {

enum class Impairment { kNone, kClipping, kBurst, kSkew, kStep };

struct SampleDiagnostics {
    double noise_span = 1;  // samples that hold one independent sample of the noise
    double error_span = 1;  // the same for the noise's product with the strongest signal
    Impairment impairment = Impairment::kNone;
    bool has_mean = false;  // one that is large enough to pass for a path

    bool is_clean() const {
        return noise_span == 1 && impairment == Impairment::kNone && !has_mean;
    }
};

class Moments {
public:
    Moments(Index states, Index chains, Index dwell, Index settle, bool removes_images);

    Index states() const { return sums_.size(); }
    Index chains() const { return sums_.front().channels(); }

    // The first sample is `phase` into the cycle. Clipping, skew and the correlation
    // lengths are measured on a frame's first call only. Returns the number of non-finite
    // snapshots.
    Index add(const SamplesIn& samples, Index phase);

    // Writes (states, chains, chains) covariances E[x·xᴴ] and (states, chains) means, both rid of
    // I/Q images, and starts a new frame. If single precision cannot hold them, all are scaled
    // alike until it can; no estimator depends on the level.
    SampleDiagnostics finish(Sample* covariances, Sample* means, std::int64_t* counts);

    // Each chain's ε, with which the last `finish` took x − ε∘x* for x; empty if it took x.
    const Vector& images() const { return images_; }

private:
    static constexpr Index kParts = 4;

    // Of the sums, only what `wavefront_varies` compares.
    struct Checkpoint {
        Eigen::Array3Xcd products;  // for each state and chain: with itself and with two others
        Eigen::ArrayXd counts;
    };

    Checkpoint checkpoint() const;
    Index add_sums(const SamplesIn& samples, Index phase);
    void add_parts(const SamplesIn& samples, Index phase);
    bool level_varies() const;
    bool wavefront_varies() const;

    Index dwell_, settle_;
    bool removes_images_;
    std::vector<Sums> sums_;
    // The sums after a quarter to a half of the frame, and after twice that.
    Checkpoint early_, later_;
    Index rows_ = 0, later_rows_ = 0;
    Eigen::ArrayXXd part_energies_, part_counts_;  // (parts of a dwell, states), if it is long
    SampleDiagnostics diagnostics_;
    Vector images_;
    double signal_span_ = 1;
};

}  // namespace gr::issac
