#include <gnuradio/issac/path_likelihood.h>

namespace gr::issac {

Matrix Sensor::observe(const Matrix& steering) const {
    if (is_digital()) return steering;
    if (dft) return dft->observe(steering);
    thread_local Split conjugate;
    times_conjugate(weights, steering, conjugate);
    return conjugate.real.binaryExpr(conjugate.imag,
                                     [](double re, double im) { return Complex(re, -im); });
}

Wavefront Sensor::limits() const {
    constexpr double kNearest = 1.5;  // times the furthest element's distance from the centroid
    constexpr double kWidestUnknown = 0.2;  // where ultra-wideband begins
    return {1 / (kNearest * manifold.radius()), squint > 0 ? squint : kWidestUnknown};
}

Sensor Sensor::scaled(const Vector& gains) const {
    Sensor sensor = *this;
    const Eigen::ArrayXcd of_beams = gains.replicate(states(), 1);
    if (is_digital()) {
        sensor.manifold.response.array() *= of_beams;
    } else if (dft) {
        sensor.dft->factors.array() *= of_beams;
    } else {
        const Eigen::ArrayXd re = of_beams.real(), im = of_beams.imag();
        sensor.weights.real = weights.real.colwise() * re + weights.imag.colwise() * im;
        sensor.weights.imag = weights.imag.colwise() * re - weights.real.colwise() * im;
    }
    return sensor;
}

// A source's common phase cannot be seen, so it is not counted; nor is the noise.
Index PathModel::parameters() const {
    return coordinates.size() + (wavefronts.array() != 0).count() +
           2 * (gains.array() != 0.0).count() - sources();
}

Matrix PathModel::signals() const {
    if (orders() == 1) return beams.lazyProduct(gains);
    Matrix columns(beams.rows(), orders() * sources());
    for (Index k = 0; k < orders(); ++k)
        columns.middleCols(k * sources(), sources()) =
            beams.middleCols(k * paths(), paths()).lazyProduct(gains);
    return columns;
}

bool PathModel::share_source(Index a, Index b) const {
    return !gains.row(a).cwiseProduct(gains.row(b)).isZero(0);
}

Wavefront PathModel::wavefront(Index path) const {
    return wavefronts.size() ? Wavefront(wavefronts.col(path)) : Wavefront::Zero();
}

void PathModel::set_wavefront(WavefrontParameter parameter, Index path, double value) {
    wavefronts.conservativeResizeLike(Wavefronts::Zero(kWavefrontParameters, paths()));
    wavefronts(parameter, path) = value;
    if (wavefronts.isZero(0)) wavefronts.resize(Eigen::NoChange, 0);
}

}  // namespace gr::issac
