// Which entries of a path model are free parameters, in the order of the likelihood's score.
#pragma once

#include <gnuradio/issac/path_likelihood.h>

#include <utility>
#include <vector>

namespace gr::issac {

// A faint Gaussian prior on the gains, in units of the received power. Without it, two paths at
// nearly one angle can grow without limit while they cancel.
constexpr double kGainPrior = 0.25;

// The (path, source) of each gain that is a parameter.
inline std::vector<std::pair<Index, Index>> free_gains(const PathModel& model) {
    std::vector<std::pair<Index, Index>> entries;
    for (Index path = 0; path < model.paths(); ++path)
        for (Index source = 0; source < model.sources(); ++source)
            if (model.gains(path, source) != 0.0) entries.emplace_back(path, source);
    return entries;
}

// The same for the wavefronts' parameters.
inline std::vector<std::pair<Index, WavefrontParameter>> free_wavefronts(const PathModel& model) {
    std::vector<std::pair<Index, WavefrontParameter>> entries;
    for (Index path = 0; path < model.wavefronts.cols(); ++path)
        for (const auto parameter : {kCurvature, kBandwidth})
            if (model.wavefronts(parameter, path) != 0) entries.emplace_back(path, parameter);
    return entries;
}

}  // namespace gr::issac
