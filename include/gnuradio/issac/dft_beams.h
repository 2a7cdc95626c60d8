// Beams that are bins of a DFT over the elements, so that an FFT gives a wave's response in all.
#pragma once

#include <gnuradio/issac/types.h>

namespace gr::issac {

// Each subarray fills a row-major table of `rows` × `columns`, and the tables follow each other.
struct DftBeams {
    Index rows, columns;
    Eigen::VectorXi places;  // of each element in the tables
    Eigen::VectorXi bins;    // of each beam in their transforms
    Vector factors;          // by which each beam differs from its bin

    // Wᴴ·a for each column a.
    Matrix observe(const Matrix& steering) const;
};

}  // namespace gr::issac
