// Bindings of the kernels that turn covariances into angles. Each takes a stack of frames.
#include <gnuradio/issac/linalg.h>
#include <gnuradio/issac/path_fit.h>

#include <algorithm>
#include <limits>
#include <numeric>

#include "arrays.h"

namespace gr::issac {
namespace {

Index require_square(const py::array& matrices, Index size = kAny) {
    require_shape(matrices, {kAny, size, size});
    require_shape(matrices, {kAny, matrices.shape(2), kAny});
    return matrices.shape(1);
}

// (frames, 3, slots): angles in degrees, SNRs in dB and deviations in degrees, strongest first, NaN
// for missing paths.
template <class Find>
Out<double> paths_of_frames(const Manifold& manifold, Index frames, Index slots, const Find& find) {
    Out<double> table({frames, Index{3}, slots});
    double* out = table.mutable_data();
    each(frames, [&](Index f) {
        const FittedPaths found = find(f);
        Eigen::MatrixXd rows =
            Eigen::MatrixXd::Constant(3, slots, std::numeric_limits<double>::quiet_NaN());
        std::vector<Index> order(found.coordinates.size());
        std::iota(order.begin(), order.end(), 0);
        const Reals& snr = found.quality.snr;
        if (snr.allFinite())
            std::stable_sort(order.begin(), order.end(),
                             [&](Index a, Index b) { return snr[a] > snr[b]; });
        for (Index l = 0; l < std::min<Index>(slots, order.size()); ++l) {
            const auto [angle, slope] = manifold.to_degrees(found.coordinates[order[l]]);
            rows.col(l) << angle, 10 * std::log10(snr[order[l]]),
                slope * found.quality.deviation[order[l]];
        }
        store(out, f, rows);
    });
    return table;
}

// Each frame's covariances and counts, as a fitter takes them.
class Frames {
public:
    Frames(const PathFitter& fitter, const In<Complex>& covariances, const In<double>& counts)
        : states_(fitter.sensor().states()),
          chains_(fitter.sensor().chains),
          covariances_(covariances.data()),
          counts_(counts.data()) {
        require_shape(covariances, {kAny, states_, chains_, chains_});
        require_shape(counts, {covariances.shape(0), states_});
    }

    Matrix covariances(Index f) const { return item(covariances_, f, states_ * chains_, chains_); }
    Reals counts(Index f) const { return Eigen::Map<const Reals>(counts_ + f * states_, states_); }

private:
    Index states_, chains_;
    const Complex* covariances_;
    const double* counts_;
};

template <class Fit>
Out<double> fit_frames(const PathFitter& fitter, const In<Complex>& covariances,
                       const In<double>& counts, Index slots, const Fit& fit) {
    const Frames frames(fitter, covariances, counts);
    require(slots > 0, "a fit needs a path");
    return paths_of_frames(fitter.sensor().manifold, covariances.shape(0), slots, [&](Index f) {
        return fit(f, frames.covariances(f), frames.counts(f));
    });
}

// A (rows × columns) matrix from each covariance, where both are at most its size.
template <class Derive>
Out<Complex> matrix_per_frame(const In<Complex>& covariances, Index rows, Index columns,
                              const Derive& derive) {
    const Index size = require_square(covariances), frames = covariances.shape(0);
    require(std::min(rows, columns) > 0 && std::max(rows, columns) <= size,
            "the result does not fit the array");
    Out<Complex> results({frames, rows, columns});
    Complex* out = results.mutable_data();
    each(frames, [&](Index f) { store(out, f, derive(item(covariances.data(), f, size, size))); });
    return results;
}

Out<Complex> smooth_frames(const In<Complex>& covariances, Index subarray) {
    return matrix_per_frame(covariances, subarray, subarray,
                            [&](const Matrix& r) { return smooth(r, subarray); });
}

Out<Complex> signal_subspaces(const In<Complex>& covariances, Index count) {
    return matrix_per_frame(covariances, require_square(covariances), count,
                            [&](const Matrix& r) { return top_eigenvectors(r, count); });
}

Out<Complex> music_forms(const In<Complex>& covariances, Index count) {
    const Index size = require_square(covariances);
    require(count > 0 && count <= size, "the subspace does not fit the array");
    return matrix_per_frame(covariances, size, size, [&](const Matrix& r) -> Matrix {
        const Matrix signal = top_eigenvectors(r, count);
        return signal.lazyProduct(signal.adjoint()) - Matrix::Identity(size, size);
    });
}

Out<double> assess_frames(const Manifold& manifold, const In<Complex>& covariances,
                          const RowMajor<double>& coordinates, const Reals& snapshots) {
    const Index size = require_square(covariances, manifold.elements()),
                frames = covariances.shape(0);
    require(coordinates.rows() == frames && coordinates.cols() > 0 && snapshots.size() == frames,
            "every frame needs coordinates and a count");
    return paths_of_frames(manifold, frames, coordinates.cols(), [&](Index f) {
        const Reals found = coordinates.row(f);
        return FittedPaths{
            found, assess(manifold, item(covariances.data(), f, size, size), found, snapshots[f])};
    });
}

template <class Row>
Out<double> row_per_form(const Spectrum& spectrum, const In<Complex>& forms, Index width,
                         const Row& row) {
    const Index size = require_square(forms, spectrum.manifold().elements()),
                frames = forms.shape(0);
    Out<double> rows({frames, width});
    double* out = rows.mutable_data();
    each(frames, [&](Index f) { store(out, f, row(item(forms.data(), f, size, size))); });
    return rows;
}

// Whether each frame holds finite values, not all of them zero.
Out<bool> usable_frames(const In<Sample>& covariances) {
    require_shape(covariances, {kAny, kAny, kAny, kAny});
    const Index size = covariances.shape(1) * covariances.shape(2) * covariances.shape(3);
    Out<bool> usable(covariances.shape(0));
    for (Index f = 0; f < usable.size(); ++f) {
        const Eigen::Map<const Eigen::ArrayXf> parts(
            reinterpret_cast<const float*>(covariances.data() + f * size), 2 * size);
        usable.mutable_data()[f] = parts.allFinite() && (parts != 0).any();
    }
    return usable;
}

void bind_spectrum(py::module_& module) {
    py::class_<Spectrum>(module, "Spectrum")
        .def(py::init<Manifold, Index>())
        .def_property_readonly("grid", &Spectrum::grid)
        .def("on_grid",
             [](const Spectrum& self, const In<Complex>& forms) {
                 return row_per_form(self, forms, self.grid().size(),
                                     [&](const Matrix& form) { return self.on_grid(form); });
             })
        .def("peaks", [](const Spectrum& self, const In<Complex>& forms, Index count) {
            return row_per_form(self, forms, count,
                                [&](const Matrix& form) { return self.peaks(form, count); });
        });
}

void bind_fitter(py::module_& module) {
    using Covariances = const In<Complex>&;
    using Counts = const In<double>&;
    py::class_<PathFitter>(module, "PathFitter")
        .def(py::init([](Manifold manifold, const Matrix& weights, Reals ranks, Index chains) {
            return PathFitter({std::move(manifold),
                               Split{weights.real().transpose(), weights.imag().transpose()},
                               std::move(ranks), chains});
        }))
        .def("fit",
             [](const PathFitter& self, Covariances covariances, Counts counts, Index paths) {
                 return fit_frames(self, covariances, counts, paths, [&](Index, Matrix r, Reals n) {
                     return self.fit(std::move(r), std::move(n), paths);
                 });
             })
        .def("detect",
             [](const PathFitter& self, Covariances covariances, Counts counts, Index most,
                double false_alarm) {
                 return fit_frames(self, covariances, counts, most, [&](Index, Matrix r, Reals n) {
                     return self.detect(std::move(r), std::move(n), most, false_alarm);
                 });
             })
        .def("count",
             [](const PathFitter& self, Covariances covariances, Counts counts, Index most,
                double false_alarm) {
                 const Frames frames(self, covariances, counts);
                 Eigen::VectorXi paths(covariances.shape(0));
                 each(paths.size(), [&](Index f) {
                     paths[f] =
                         self.count(frames.covariances(f), frames.counts(f), most, false_alarm);
                 });
                 return paths;
             })
        .def("assess",
             [](const PathFitter& self, Covariances covariances, Counts counts,
                const RowMajor<double>& coordinates) {
                 require_shape(counts, {coordinates.rows(), kAny});
                 return fit_frames(self, covariances, counts, coordinates.cols(),
                                   [&](Index f, Matrix r, Reals n) {
                                       return self.assess(std::move(r), std::move(n),
                                                          coordinates.row(f));
                                   });
             })
        .def("bound", [](const PathFitter& self, const Reals& coordinates, const Matrix& gains,
                         const Reals& counts) {
            require(gains.rows() == coordinates.size() && counts.size() == self.sensor().states(),
                    "every path needs a gain, and every state a count");
            return self.bound(coordinates, gains, counts);
        });
}

}  // namespace

void bind_angles(py::module_& module) {
    py::class_<Manifold>(module, "Manifold")
        .def(py::init<Eigen::MatrixXd, Vector, double, double, double, double>());
    module.def("usable_frames", &usable_frames);
    module.def("smooth", &smooth_frames);
    module.def("signal_subspaces", &signal_subspaces);
    module.def("music_forms", &music_forms);
    module.def("assess", &assess_frames);
    bind_spectrum(module);
    bind_fitter(module);
}

}  // namespace gr::issac
