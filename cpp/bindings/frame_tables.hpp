// A frame's tables: from the core's bins and sines to metres, metres a second and degrees.
#pragma once

#include "bindings/manifold.hpp"
#include "bindings/rows.hpp"
#include "frame/detect.hpp"

namespace hlvm::bindings {

struct Stamp {
  std::int64_t frame;
  double time_s;
};

// As much of a peak as its row needs.
struct Rejected {
  double bin, doppler, sine, elevation, sinr;
  frame::Cause cause;
};

class FrameTables {
 public:
  // From an hlvm.radar._processing.plan.Plan.
  FrameTables(const frame::Plan& plan, py::handle given)
      : plan_(plan),
        points_(given.attr("point_type")),
        cells_(given.attr("cell_type")),
        rejected_(given.attr("rejected_type")),
        bin_m_(given.attr("bin_m").cast<double>()),
        bin_mps_(given.attr("bin_mps").cast<double>()),
        sector_(rows_of<Span>(given.attr("manifold"), "sector_deg").at(0)),
        elevations_(rows_of<Span>(given.attr("manifold"), "elevation_deg").at(0)),
        blind_(plan.N == 1 ? std::numeric_limits<double>::quiet_NaN() : 0) {}

  double range_m(double bin, double doppler) const {
    return plan_.true_range(bin, doppler) * bin_m_;
  }

  // The columns that the scene adds are left at zero.
  py::array points(Stamp stamp, const frame::Findings& found) const {
    RowWriter put(points_, std::ssize(found.points));
    for (size_t n = 0; n < found.points.size(); ++n) {
      const frame::Peak& point = found.points[n];
      const frame::Extent& extent = found.extents[n];
      const double range =
          put_measures(put, stamp, point.range.bins, point.doppler.bins, point.sinr());
      put_place(put, range, put_direction(put, point.direction, point.deviation),
                point.direction[1]);
      put("range_std_m", point.range.deviation * bin_m_);
      put("velocity_std_mps", point.doppler.deviation * bin_mps_);
      put("moving", point.moves());
      put("range_extent_m", (extent.bins[1] - extent.bins[0] + 1) * bin_m_);
      put("velocity_extent_mps", (extent.rows[1] - extent.rows[0] + 1) * bin_mps_);
      put("angle_extent_deg", angle_of(extent.sines[1]) - angle_of(extent.sines[0]));
      put("cells", extent.cells), put("blur", extent.blur);
      put("velocity_span_mps", double(plan_.rows) * bin_mps_);
    }
    return put.table;
  }

  // With their directions as they are, in the sector or not; and the number of each one's cause.
  py::tuple rejected(Stamp stamp, std::span<const Rejected> peaks) const {
    RowWriter put(rejected_, std::ssize(peaks));
    std::vector<Index> causes;
    for (const auto& [bin, doppler, sine, elevation, sinr, cause] : peaks) {
      put_place(put, put_measures(put, stamp, bin, doppler, sinr), angle_of(sine), elevation);
      put("angle_deg", angle_of(sine)), put("elevation_deg", degrees(elevation));
      causes.push_back(Index(cause));
    }
    return py::make_tuple(put.table, array_of(causes));
  }

  // Each with its point in place of its object; and whether each is in the sector.
  py::tuple cells(Stamp stamp, std::span<const frame::Cell> cells, double scale) const {
    RowWriter put(cells_, std::ssize(cells));
    py::array_t<bool> in_sector(std::ssize(cells));
    bool* is_inside = in_sector.mutable_data();
    const manifold::Chart& chart = plan_.manifold.chart;
    for (const frame::Cell& cell : cells) {
      const auto [across, up] = cell.cosines;
      const auto deviation = [&](int axis) {
        return std::min(std::sqrt(cell.spread[axis] * cell.power / cell.sinr /
                                  (1 - cell.cosines[1] * cell.cosines[1])),
                        1.0);
      };
      manifold::Direction at = frame::direction_of(cell.cosines);
      put_measures(put, stamp, cell.bin, double(plan_.doppler_of(cell.row)), cell.sinr);
      put_direction(put, at, {deviation(0), deviation(1)});
      put("object", cell.point), put("doppler_bin", plan_.doppler_of(cell.row)),
          put("bin", cell.bin);
      const double path = plan_.lattice.centre[0] * across + plan_.lattice.centre[1] * up;
      put("amplitude", cell.amplitude * phasor(-path)[0] * scale);  // at the array's origin
      if (chart.dimensions == 1) at[1] = chart.sector.low[1];
      *is_inside++ = chart.sector.holds(at);
    }
    return py::make_tuple(put.table, in_sector);
  }

 private:
  using Span = std::array<double, 2>;

  double angle_of(double sine) const {
    return degrees(std::asin(std::clamp(sine, -1.0, 1.0))) + blind_;
  }

  // It begins a row, and gives the range.
  double put_measures(RowWriter& put, Stamp stamp, double bin, double doppler, double sinr) const {
    put.begin_row();
    put("frame", stamp.frame), put("time_s", stamp.time_s);
    put("range_m", range_m(bin, doppler)), put("velocity_mps", doppler * bin_mps_);
    put("sinr_db", 10 * std::log10(sinr));
    return range_m(bin, doppler);
  }

  // It gives the azimuth. Its error is half of the interval that one standard error of the sine
  // spans, which is finite at 90 degrees.
  double put_direction(RowWriter& put, const manifold::Direction& at,
                       const manifold::Direction& deviation) const {
    const double angle = std::clamp(angle_of(at[0]), sector_[0], sector_[1]);
    put("angle_deg", angle);
    put("angle_std_deg", (angle_of(at[0] + deviation[0]) - angle_of(at[0] - deviation[0])) / 2);
    put("elevation_deg", std::clamp(degrees(at[1]), elevations_[0], elevations_[1]));
    put("elevation_std_deg", std::min(degrees(deviation[1]), 90.0));
    return angle;
  }

  static void put_place(RowWriter& put, double range, double angle_deg, double elevation) {
    const double level = range * std::cos(elevation);
    put("x_m", level * std::sin(radians(angle_deg))),
        put("y_m", level * std::cos(radians(angle_deg)));
    put("z_m", range * std::sin(elevation));
  }

  const frame::Plan& plan_;
  const RowType points_, cells_, rejected_;
  const double bin_m_, bin_mps_;
  const Span sector_, elevations_;
  const double blind_;  // NaN if there is one channel, which tells no direction, and else zero
};

}  // namespace hlvm::bindings
