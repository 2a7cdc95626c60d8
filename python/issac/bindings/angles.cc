// Bindings of the kernels that fit paths to covariances. Each takes a stack of frames.
#include <gnuradio/issac/path_fit.h>

#include <optional>

#include "path_fits.h"

namespace gr::issac {
namespace {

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
py::dict fit_frames(const PathFitter& fitter, const In<Complex>& covariances,
                    const In<double>& counts, Index slots, const Fit& fit) {
    const Frames frames(fitter, covariances, counts);
    require(slots > 0, "a fit needs a path");
    return paths_of_frames(fitter.sensor().manifold, covariances.shape(0), slots, [&](Index f) {
        return fit(f, PathLikelihood(fitter.sensor(), frames.covariances(f), frames.counts(f)));
    });
}

py::dict assess_frames(const Manifold& manifold, const In<Complex>& covariances,
                       const RowMajor<double>& coordinates, const Reals& snapshots) {
    const Index size = require_square(covariances, manifold.elements()),
                frames = covariances.shape(0);
    require(coordinates.rows() == frames && coordinates.cols() > 0 && snapshots.size() == frames,
            "every frame needs coordinates and a count");
    return paths_of_frames(
        manifold, frames, coordinates.cols() / manifold.dimensions(), [&](Index f) {
            const Points found = distinct(manifold, points_of(manifold, coordinates.row(f)));
            return FittedPaths{found, assess(manifold, item(covariances.data(), f, size, size),
                                             found, snapshots[f])};
        });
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

void bind_manifold(py::module_& module) {
    py::enum_<Shape>(module, "Shape")
        .value("line", Shape::kLine)
        .value("ring", Shape::kRing)
        .value("measured", Shape::kMeasured)
        .value("plane", Shape::kPlane)
        .value("sphere", Shape::kSphere);
    py::class_<Manifold>(module, "Manifold")
        .def(py::init<Shape, Eigen::MatrixXd, Vector, double, double, Reals, double, Matrix,
                      Eigen::MatrixXd, Points, Reals>(),
             "shape"_a, "positions"_a, "response"_a, "spacing"_a, "reach"_a, "beamwidth"_a,
             "facing"_a, "table"_a = Matrix(),
             "axes"_a = Eigen::MatrixXd(Eigen::MatrixXd::Identity(3, 3)), "aliases"_a = Points(),
             "elevations"_a = Reals(Reals::Zero(2)))
        .def("steering",
             [](const Manifold& self, const Reals& coordinates) {
                 return self.steering(points_of(self, coordinates));
             })
        .def("grid", [](const Manifold& self, double density) {
            require(self.dimensions() == 2 && density > 0, "this grid is for two coordinates");
            return Points(Grid(self, density).points().transpose());
        });
}

void bind_fitter(py::module_& module) {
    using Covariances = const In<Complex>&;
    using Counts = const In<double>&;
    using Data = const PathLikelihood&;
    py::class_<DftBeams>(module, "DftBeams")
        .def(py::init<Index, Index, Eigen::VectorXi, Eigen::VectorXi, Vector>())
        .def("observe", &DftBeams::observe);
    py::class_<WarmStart>(module, "WarmStart").def(py::init<>());
    py::class_<PathFitter>(module, "PathFitter")
        .def(py::init([](Manifold manifold, const Matrix& weights, Reals ranks, Index chains,
                         std::optional<DftBeams> dft, double faint, Reals squared_radii,
                         double squint) {
            require(!squared_radii.size() || squared_radii.size() == manifold.elements(),
                    "every element needs a radius");
            manifold.squared_radii = std::move(squared_radii);
            return PathFitter(
                {std::move(manifold), Split{weights.real().transpose(), weights.imag().transpose()},
                 std::move(ranks), chains, std::move(dft), squint},
                faint);
        }))
        .def("fit",
             [](const PathFitter& self, Covariances covariances, Counts counts, Index paths) {
                 return fit_frames(self, covariances, counts, paths, [&](Index, Data data) {
                     return self.report(data, self.fit(data, paths), false);
                 });
             })
        .def("detect",
             [](const PathFitter& self, Covariances covariances, Counts counts, Index most,
                double false_alarm, WarmStart* start) {
                 return fit_frames(self, covariances, counts, most, [&](Index, Data data) {
                     return self.report(data,
                                        start ? self.detect(data, most, false_alarm, *start)
                                              : self.detect(data, most, false_alarm, true),
                                        true);
                 });
             })
        .def("count",
             [](const PathFitter& self, Covariances covariances, Counts counts, Index most,
                double false_alarm) {
                 const Frames frames(self, covariances, counts);
                 Eigen::MatrixXi found(2, covariances.shape(0));  // paths and statuses
                 each(found.cols(), [&](Index f) {
                     const auto [model, goodness] =
                         self.detect({self.sensor(), frames.covariances(f), frames.counts(f)}, most,
                                     false_alarm, true);
                     found.col(f) << model.paths(), static_cast<int>(goodness.status);
                 });
                 return found;
             })
        .def("assess",
             [](const PathFitter& self, Covariances covariances, Counts counts,
                const RowMajor<double>& coordinates) {
                 require_shape(counts, {coordinates.rows(), kAny});
                 const Manifold& manifold = self.sensor().manifold;
                 const Index slots = coordinates.cols() / manifold.dimensions();
                 return fit_frames(self, covariances, counts, slots, [&](Index f, Data data) {
                     const Points found =
                         distinct(manifold, points_of(manifold, coordinates.row(f)));
                     return self.report(data, self.assess(data, found), false);
                 });
             })
        .def("bound", [](const PathFitter& self, const Reals& coordinates,
                         const Wavefronts& wavefronts, const Matrix& gains, const Reals& counts) {
            const Manifold& manifold = self.sensor().manifold;
            const Points points = points_of(manifold, coordinates);
            require(gains.rows() == points.cols() && counts.size() == self.sensor().states(),
                    "every path needs a gain, and every state a count");
            require(wavefronts.cols() == points.cols() &&
                        (manifold.has_geometry() || wavefronts.isZero(0)),
                    "a wavefront needs a path and a geometry");
            PathFits fits(manifold, 1, points.cols());
            fits.set(0, self.bound(points, wavefronts, gains, counts), false);
            return fits.fields();
        });
}

}  // namespace

void bind_angles(py::module_& module) {
    bind_manifold(module);
    module.def("usable_frames", &usable_frames);
    module.def("assess", &assess_frames);
    module.def("scanned_points", [](const Manifold& manifold) -> Reals {
        return PathScanner::grid_for(manifold).points().reshaped();
    });
    bind_fitter(module);
}

}  // namespace gr::issac
