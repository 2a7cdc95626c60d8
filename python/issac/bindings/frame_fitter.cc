// Bindings of the steps of a fit to one frame.
#include <optional>

#include "path_fits.h"

namespace gr::issac {
namespace {

// One frame, with the chains' signals times these gains: the steps of a fit, for a caller that
// corrects the channels between them.
struct FrameFitter {
    FrameFitter(const PathFitter& fitter, const In<Complex>& covariances, const Reals& counts,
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

}  // namespace

void bind_frame_fitter(py::module_& module) {
    const py::call_guard<py::gil_scoped_release> unlocked;
    py::class_<PathModel>(module, "PathModel")
        .def_readonly("coordinates", &PathModel::coordinates)
        .def_readonly("gains", &PathModel::gains)
        .def_readonly("noise", &PathModel::noise)
        .def_readonly("cost", &PathModel::cost)
        .def_property_readonly("paths", &PathModel::paths)
        .def_property_readonly("sources", &PathModel::sources)
        .def_property_readonly("orders", &PathModel::orders)
        .def_property_readonly("parameters", &PathModel::parameters)
        .def_property_readonly("signals", [](const PathModel& self) -> Matrix {
            return self.signals().leftCols(self.sources());
        });
    py::class_<ModelFit>(module, "ModelFit")
        .def_readonly("model", &ModelFit::model)
        .def_property_readonly("fit", [](const ModelFit& self) { return self.goodness.fit; })
        .def_property_readonly("dispersion",
                               [](const ModelFit& self) { return self.goodness.dispersion; })
        .def_property_readonly(
            "status", [](const ModelFit& self) { return static_cast<int>(self.goodness.status); });
    py::class_<FrameFitter>(module, "FrameFitter")
        .def(py::init<const PathFitter&, const In<Complex>&, const Reals&,
                      const std::optional<Vector>&>(),
             py::keep_alive<1, 2>())
        .def("noise_only", [](const FrameFitter& self) { return self.data.noise_only(); })
        .def(
            "beams",
            [](const FrameFitter& self, const Points& points, const PathModel* like) -> Matrix {
                require(points.rows() == self.data.sensor().manifold.dimensions(),
                        "a point lacks a coordinate");
                require(!like || like->paths() == points.cols(), "every point needs a path");
                PathModel model{points, Matrix::Ones(points.cols(), 1), 1, {}};
                if (like) model.wavefronts = like->wavefronts;
                self.data.locate(model);
                return model.beams.leftCols(points.cols());
            },
            "points"_a, "with_wavefronts_of"_a = nullptr)
        .def(
            "refined",
            [](const FrameFitter& self, PathModel model) {
                if (!model.paths()) return self.data.noise_only();
                self.data.locate(model);
                self.data.evaluate(model);
                self.data.refine(model, 0.05, 20);
                return model;
            },
            unlocked)
        .def(
            "grown",
            [](const FrameFitter& self, const PathModel& model, double false_alarm) {
                return self.fitter.grown(self.data, model, false_alarm);
            },
            unlocked)
        .def(
            "fit",
            [](const FrameFitter& self, Index paths) { return self.fitter.fit(self.data, paths); },
            unlocked)
        .def(
            "detect",
            [](const FrameFitter& self, Index most, double false_alarm) {
                return self.fitter.detect(self.data, most, false_alarm, false);
            },
            unlocked)
        .def(
            "assess",
            [](const FrameFitter& self, const Reals& coordinates) {
                const Manifold& manifold = self.data.sensor().manifold;
                return self.fitter.assess(self.data,
                                          distinct(manifold, points_of(manifold, coordinates)));
            },
            unlocked)
        .def(
            "evidence",
            [](const FrameFitter& self, const Reals& coordinates) {
                const Manifold& manifold = self.data.sensor().manifold;
                if (!coordinates.size()) return self.fitter.evidence(self.data, {});
                return self.fitter.evidence(self.data,
                                            distinct(manifold, points_of(manifold, coordinates)));
            },
            unlocked)
        .def("report",
             [](const FrameFitter& self, const ModelFit& found, Index slots, bool converge) {
                 require(slots > 0, "a report needs a slot");
                 return paths_of_frames(self.data.sensor().manifold, 1, slots, [&](Index) {
                     return self.fitter.report(self.data, found, converge);
                 });
             });
}

}  // namespace gr::issac
