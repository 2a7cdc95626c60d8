#include <gnuradio/issac/dft_beams.h>

#include <unsupported/Eigen/FFT>

namespace gr::issac {
namespace {

void transform_columns(const Matrix& in, Matrix& out) {
    thread_local Eigen::FFT<double> fft;
    out.resize(in.rows(), in.cols());
    for (Index c = 0; c < in.cols(); ++c) fft.fwd(&out(0, c), &in(0, c), in.rows());
}

}  // namespace

Matrix DftBeams::observe(const Matrix& steering) const {
    const Index tables = places.maxCoeff() / (rows * columns) + 1;
    Matrix beams(bins.size(), steering.cols()), spectra, upright;
    Matrix elements = Matrix::Zero(columns, tables * rows);  // a table's row in each column
    for (Index l = 0; l < steering.cols(); ++l) {
        for (Index m = 0; m < places.size(); ++m) elements(places[m]) = steering(m, l);
        transform_columns(elements, spectra);
        for (Index t = 0; t < tables && rows > 1; ++t) {
            transform_columns(spectra.middleCols(t * rows, rows).transpose(), upright);
            spectra.middleCols(t * rows, rows) = upright.transpose();
        }
        for (Index b = 0; b < bins.size(); ++b) beams(b, l) = factors[b] * spectra(bins[b]);
    }
    return beams;
}

}  // namespace gr::issac
