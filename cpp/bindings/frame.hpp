// The detector of a frame.
#pragma once

#include <memory>

#include "bindings/frame_tables.hpp"
#include "bindings/samples.hpp"

namespace hlvm::bindings {

template <class T>
std::vector<T> list_of(py::handle holder, const char* name) {
  const auto array = holder.attr(name).cast<Input<T>>();
  return {array.data(), array.data() + array.size()};
}

// The constants cross as an array, in the order in which they are declared.
using FrameConstants = std::array<double, sizeof(frame::Constants) / sizeof(double)>;

inline frame::Constants frame_constants_of(py::handle given) {
  if (given.is_none()) return {};
  const auto array = given.cast<Input<double>>();
  FrameConstants values;
  if (array.size() != std::ssize(values)) throw py::value_error("constants must list them all");
  std::ranges::copy(view(array), values.begin());
  return std::bit_cast<frame::Constants>(values);
}

// From an hlvm.radar._processing.transform.Transform.
inline frame::Axis axis_of(py::handle transform) {
  return {.length = transform.attr("length").cast<Index>(),
          .lobe = transform.attr("lobe").cast<Index>(),
          .notch = transform.attr("notch").cast<bool>(),
          .taper = list_of<double>(transform, "taper"),
          .kernel = list_of<Complex>(transform, "kernel"),
          .envelope = list_of<double>(transform, "envelope"),
          .correlation = list_of<Complex>(transform, "correlation"),
          .precision = list_of<Complex>(transform, "precision"),
          .pace = transform.attr("pace").cast<double>(),
          .noise_gain = transform.attr("noise_gain").cast<double>()};
}

// From an hlvm.radar._processing.plan.Plan.
inline frame::Settings settings_of(py::handle plan) {
  const auto number = [&](const char* name) { return plan.attr(name).cast<double>(); };
  const auto pair = [&](const char* name) {
    return rows_of<std::array<double, 2>>(plan, name).at(0);
  };
  return {.doppler = axis_of(plan.attr("doppler")),
          .range = axis_of(plan.attr("range")),
          .bins = Index(number("bins")),
          .slots = list_of<Index>(plan, "slots"),
          .senders = list_of<Index>(plan, "senders"),
          .slot_count = Index(number("slot_count")),
          .band_rows = list_of<double>(plan, "band_rows"),
          .unmixing = list_of<Complex>(plan, "unmixing"),
          .gains = list_of<Complex>(plan, "gains"),
          .has_images = plan.attr("has_images").cast<bool>(),
          .evidence = number("evidence"),
          .fold_misfit = number("fold_misfit"),
          .range_limits = pair("range_limits"),
          .leakage_bins = pair("leakage_bins"),
          .range_bias = number("range_bias"),
          .range_per_doppler = number("range_per_doppler"),
          .scan = {list_of<double>(plan, "across"), list_of<double>(plan, "up")},
          .tuned = frame_constants_of(plan.attr("constants"))};
}

// Threads share it.
class FrameKernel : public std::enable_shared_from_this<FrameKernel> {
 public:
  explicit FrameKernel(py::handle given)
      : plan_(settings_of(given), chart_of(given.attr("manifold"))), tables_(plan_, given) {}

  // What few callers read, and so becomes a table only when it is asked for.
  struct Leftovers {
    std::shared_ptr<const FrameKernel> kernel;
    Stamp stamp;
    double scale;
    std::vector<frame::Cell> cells;
    std::vector<Rejected> rejected;

    py::tuple cell_table() const { return kernel->tables_.cells(stamp, cells, scale); }
    py::tuple rejected_table() const { return kernel->tables_.rejected(stamp, rejected); }
  };

  // From a frame's samples, which it overwrites, to all that hlvm.radar._processing.pipeline needs.
  // If there is a `judge`, that is given the cube, its unit, and the power that a frame with no
  // noise is taken to have. It answers with the cells that are allowed.
  py::tuple run(py::array x, double unit, std::int64_t index, double time_s, bool disambiguates,
                const py::object& judge) {
    const frame::Samples samples = view_samples(x);
    if (!x.writeable() || samples.loops != plan_.rows || samples.count != plan_.range.length ||
        samples.channels != plan_.recorded_channels()) {
      throw py::value_error(
          "the frame must be writable, with the plan's loops, channels and samples");
    }
    std::unique_ptr<frame::FrontEnd> front = idle_front_end(samples.parts == 1);
    py::array cube =
        front->works_in_place() ? x : py::array_t<frame::Sample>({plan_.rows, plan_.N, plan_.bins});
    auto* const cells = static_cast<frame::Sample*>(cube.mutable_data());
    frame::Prepared frame;
    frame::Findings found;
    {
      const py::gil_scoped_release released;
      frame = front->prepare(samples, cells);
      frame.scale *= unit;
      if (judge.is_none()) found = frame::detect(plan_, frame, disambiguates);
    }
    idle_.push_back(std::move(front));
    if (!judge.is_none()) {
      const auto allowed =
          judge(cube, frame.scale, frame.floor.hides_noise * frame.floor.power).cast<Input<bool>>();
      if (allowed.size() != plan_.rows * plan_.bins)
        throw py::value_error("the judge must mark the rows and bins");
      found =
          (py::gil_scoped_release{}, frame::detect(plan_, frame, disambiguates, allowed.data()));
    }

    const Stamp stamp{index, time_s};
    Leftovers left{shared_from_this(), stamp, frame.scale, std::move(found.cells), {}};
    left.rejected.reserve(found.rejected.size());
    for (const frame::Peak& peak : found.rejected) {
      left.rejected.push_back({peak.range.bins, peak.doppler.bins, peak.direction[0],
                               peak.direction[1], peak.sinr(), peak.cause});
    }
    return py::make_tuple(cube, frame.scale, tables_.points(stamp, found), std::move(left),
                          array_of(found.spectrum), hits_of(frame.hits),
                          frame.floor.hides_noise ? 1 : found.coherence, sightings(found));
  }

 private:
  // The GIL guards the idle ones.
  std::unique_ptr<frame::FrontEnd> idle_front_end(bool is_real) {
    std::erase_if(idle_, [&](const auto& front) { return front->is_real != is_real; });
    if (idle_.empty()) return std::make_unique<frame::FrontEnd>(plan_, is_real);
    std::unique_ptr<frame::FrontEnd> front = std::move(idle_.back());
    idle_.pop_back();
    return front;
  }

  // The SINR in dB and the range of the strongest peak of each kind that the notes may tell of.
  py::dict sightings(const frame::Findings& found) const {
    py::dict strongest;
    const auto note = [&](const char* kind, const std::vector<frame::Peak>& peaks, auto member,
                          auto value) {
      const auto peak = std::ranges::find(peaks, value, member);  // they are in order
      if (peak == peaks.end()) return;
      strongest[kind] = py::make_tuple(10 * std::log10(peak->sinr()),
                                       tables_.range_m(peak->range.bins, peak->doppler.bins));
    };
    using frame::Cause, frame::Peak;
    note("outside sector", found.rejected, &Peak::cause, Cause::sector);
    note("overlap", found.rejected, &Peak::cause, Cause::overlap);
    note("ridge", found.rejected, &Peak::cause, Cause::ridge);
    note("no direction", found.points, &Peak::has_direction, false);
    note("speed in doubt", found.points, &Peak::speed_in_doubt, true);
    return strongest;
  }

  const frame::Plan plan_;
  const FrameTables tables_;
  std::vector<std::unique_ptr<frame::FrontEnd>> idle_;
};

inline void bind_frame(py::module_& module) {
  module.def("frame_constants", [] {
    const auto values = std::bit_cast<FrameConstants>(frame::Constants{});
    return py::array_t<double>(std::ssize(values), values.data());
  });
  // Local, since the modules of several instruction sets may be loaded at once.
  py::class_<FrameKernel, std::shared_ptr<FrameKernel>>(module, "FrameKernel", py::module_local())
      .def(py::init<py::handle>())
      .def("run", &FrameKernel::run);
  py::class_<FrameKernel::Leftovers>(module, "Leftovers", py::module_local())
      .def("cells", &FrameKernel::Leftovers::cell_table)
      .def("rejected", &FrameKernel::Leftovers::rejected_table);
}

}  // namespace hlvm::bindings
