// Bindings of the kernels that fit paths to covariances. Each takes a stack of frames.
#include <gnuradio/issac/path_fit.h>

#include <algorithm>
#include <limits>
#include <numeric>
#include <optional>

#include "arrays.h"

namespace gr::issac {
namespace {

// One frame's coordinates, path after path, as points.
template <class Row>
Points points_of(const Manifold& manifold, const Row& row) {
    const Index dimensions = manifold.dimensions();
    require(row.size() > 0 && row.size() % dimensions == 0, "a path lacks a coordinate");
    return row.reshaped(dimensions, row.size() / dimensions);
}

// A path's azimuth, its SNR in dB and the azimuth's deviation; with two coordinates, also its
// elevation and that one's deviation. Angles are in degrees.
Reals described(const Manifold& manifold, const FittedPaths& found, Index path) {
    const Index size = manifold.dimensions();
    const auto degrees =
        manifold.to_degrees(found.coordinates.col(path),
                            found.quality.covariance.block(path * size, path * size, size, size));
    Reals column(1 + 2 * size);
    column.head(3) << degrees(0, 0), 10 * std::log10(found.quality.snr[path]), degrees(0, 1);
    if (size == 2) column.tail(2) = degrees.row(1);
    return column;
}

// (frames, 6 or 8, slots): the paths as described, strongest first, NaN for missing ones. The last
// three rows repeat the frame's fit, dispersion and verdict.
template <class Find>
Out<double> paths_of_frames(const Manifold& manifold, Index frames, Index slots, const Find& find) {
    const Index figures = 4 + 2 * manifold.dimensions();
    Out<double> table({frames, figures, slots});
    double* out = table.mutable_data();
    each(frames, [&](Index f) {
        const FittedPaths found = find(f);
        Eigen::MatrixXd rows =
            Eigen::MatrixXd::Constant(figures, slots, std::numeric_limits<double>::quiet_NaN());
        std::vector<Index> order(found.coordinates.cols());
        std::iota(order.begin(), order.end(), 0);
        const Reals& snr = found.quality.snr;
        if (snr.allFinite())
            std::stable_sort(order.begin(), order.end(),
                             [&](Index a, Index b) { return snr[a] > snr[b]; });
        for (Index l = 0; l < std::min<Index>(slots, order.size()); ++l)
            rows.col(l).head(figures - 3) = described(manifold, found, order[l]);
        const auto [fit, verdict, dispersion] = found.quality.judgement;
        rows.bottomRows<3>().colwise() =
            Eigen::Vector3d(fit, dispersion, static_cast<int>(verdict));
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
        return fit(f, PathLikelihood(fitter.sensor(), frames.covariances(f), frames.counts(f)));
    });
}

Out<double> assess_frames(const Manifold& manifold, const In<Complex>& covariances,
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
    py::class_<PathFitter>(module, "PathFitter")
        .def(py::init([](Manifold manifold, const Matrix& weights, Reals ranks, Index chains,
                         std::optional<DftBeams> dft, double faint) {
            return PathFitter(
                {std::move(manifold), Split{weights.real().transpose(), weights.imag().transpose()},
                 std::move(ranks), chains, std::move(dft)},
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
                double false_alarm) {
                 return fit_frames(self, covariances, counts, most, [&](Index, Data data) {
                     return self.report(data, self.detect(data, most, false_alarm, true), true);
                 });
             })
        .def("count",
             [](const PathFitter& self, Covariances covariances, Counts counts, Index most,
                double false_alarm) {
                 const Frames frames(self, covariances, counts);
                 Eigen::MatrixXi found(2, covariances.shape(0));  // paths and verdicts
                 each(found.cols(), [&](Index f) {
                     const auto [model, judgement] =
                         self.detect({self.sensor(), frames.covariances(f), frames.counts(f)}, most,
                                     false_alarm, true);
                     found.col(f) << model.paths(), static_cast<int>(judgement.verdict);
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
        .def("bound", [](const PathFitter& self, const Reals& coordinates, const Matrix& gains,
                         const Reals& counts) {
            const Manifold& manifold = self.sensor().manifold;
            const Points points = points_of(manifold, coordinates);
            require(gains.rows() == points.cols() && counts.size() == self.sensor().states(),
                    "every path needs a gain, and every state a count");
            const FittedPaths bound = self.bound(points, gains, counts);
            Eigen::MatrixXd table(1 + 2 * points.rows(), points.cols());
            for (Index l = 0; l < points.cols(); ++l) table.col(l) = described(manifold, bound, l);
            return table;
        });
}

// One frame, with the chains' signals times these gains: the steps of a fit, for a caller that
// corrects the channels between them.
struct Trial {
    Trial(const PathFitter& fitter, const In<Complex>& covariances, const Reals& counts,
          const std::optional<Vector>& gains)
        : fitter(fitter),
          own(gains ? std::optional(scaled(fitter.sensor(), *gains)) : std::nullopt),
          data(own ? *own : fitter.sensor(), stacked(fitter.sensor(), covariances, counts),
               counts) {}

    static Matrix stacked(const Sensor& sensor, const In<Complex>& covariances,
                          const Reals& counts) {
        require_shape(covariances, {sensor.states(), sensor.chains, sensor.chains});
        require(counts.size() == sensor.states(), "every state needs a count");
        return item(covariances.data(), 0, sensor.states() * sensor.chains, sensor.chains);
    }

    static Sensor scaled(const Sensor& sensor, const Vector& gains) {
        require(gains.size() == sensor.chains, "every chain needs a gain");
        return sensor.scaled(gains);
    }

    const PathFitter& fitter;
    std::optional<Sensor> own;
    PathLikelihood data;
};

void bind_trial(py::module_& module) {
    const py::call_guard<py::gil_scoped_release> unlocked;
    py::class_<PathModel>(module, "PathModel")
        .def_readonly("coordinates", &PathModel::coordinates)
        .def_readonly("gains", &PathModel::gains)
        .def_readonly("noise", &PathModel::noise)
        .def_readonly("cost", &PathModel::cost)
        .def_property_readonly("paths", &PathModel::paths)
        .def_property_readonly("sources", &PathModel::sources)
        .def_property_readonly("parameters", &PathModel::parameters)
        .def_property_readonly("signals", &PathModel::signals);
    py::class_<Finding>(module, "Finding")
        .def_readonly("model", &Finding::model)
        .def_property_readonly("fit", [](const Finding& self) { return self.judgement.fit; })
        .def_property_readonly("dispersion",
                               [](const Finding& self) { return self.judgement.dispersion; })
        .def_property_readonly("verdict", [](const Finding& self) {
            return static_cast<int>(self.judgement.verdict);
        });
    py::class_<Trial>(module, "Trial")
        .def(py::init<const PathFitter&, const In<Complex>&, const Reals&,
                      const std::optional<Vector>&>(),
             py::keep_alive<1, 2>())
        .def("noise_only", [](const Trial& self) { return self.data.noise_only(); })
        .def("beams",
             [](const Trial& self, const Points& points) {
                 const Sensor& sensor = self.data.sensor();
                 require(points.rows() == sensor.manifold.dimensions(),
                         "a point lacks a coordinate");
                 return sensor.observe(sensor.manifold.steering(points));
             })
        .def(
            "refined",
            [](const Trial& self, PathModel model) {
                if (!model.paths()) return self.data.noise_only();
                self.data.locate(model);
                self.data.evaluate(model);
                self.data.refine(model, 0.05, 20);
                return model;
            },
            unlocked)
        .def(
            "grown",
            [](const Trial& self, const PathModel& model, double false_alarm) {
                return self.fitter.grown(self.data, model, false_alarm);
            },
            unlocked)
        .def(
            "fit", [](const Trial& self, Index paths) { return self.fitter.fit(self.data, paths); },
            unlocked)
        .def(
            "detect",
            [](const Trial& self, Index most, double false_alarm) {
                return self.fitter.detect(self.data, most, false_alarm, false);
            },
            unlocked)
        .def(
            "assess",
            [](const Trial& self, const Reals& coordinates) {
                const Manifold& manifold = self.data.sensor().manifold;
                return self.fitter.assess(self.data,
                                          distinct(manifold, points_of(manifold, coordinates)));
            },
            unlocked)
        .def(
            "evidence",
            [](const Trial& self, const Reals& coordinates) {
                const Manifold& manifold = self.data.sensor().manifold;
                if (!coordinates.size()) return self.fitter.evidence(self.data, {});
                return self.fitter.evidence(self.data,
                                            distinct(manifold, points_of(manifold, coordinates)));
            },
            unlocked)
        .def("table", [](const Trial& self, const Finding& found, Index slots, bool converge) {
            require(slots > 0, "a table needs a slot");
            return paths_of_frames(self.data.sensor().manifold, 1, slots, [&](Index) {
                return self.fitter.report(self.data, found, converge);
            });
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
    bind_trial(module);
}

}  // namespace gr::issac
