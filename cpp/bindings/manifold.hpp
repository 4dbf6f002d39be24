// Takes a manifold from Python, and fits waves to vectors that are already white.
#pragma once

#include <cstring>

#include "bindings/arrays.hpp"
#include "manifold/waves.hpp"

namespace hlvm::bindings {

// The rows of an attribute that is an array of doubles.
template <class Row>
std::vector<Row> rows_of(py::handle holder, const char* name) {
  const auto array = holder.attr(name).cast<Input<double>>();
  std::vector<Row> rows(size_t(array.nbytes()) / sizeof(Row));
  if (!rows.empty()) std::memcpy(rows.data(), array.data(), rows.size() * sizeof(Row));
  return rows;
}

// The same for directions. Coordinates that a row does not have are 0.
inline std::vector<manifold::Direction> directions_of(py::handle holder, const char* name) {
  const auto array = holder.attr(name).cast<Input<double>>();
  const Index width = array.ndim() > 0 ? array.shape(array.ndim() - 1) : 0;
  if (width < 1 || width > manifold::max_axes) throw py::value_error("a direction has 1 to 3 axes");
  std::vector<manifold::Direction> rows(array.size() / width);
  for (size_t n = 0; n < rows.size(); ++n)
    std::copy_n(array.data() + n * width, width, &rows[n][0]);
  return rows;
}

// From an hlvm._arrays.Spline.
inline manifold::Spline spline_of(py::handle table) {
  manifold::Spline spline;
  const auto coefficients = table.attr("coefficients").cast<Input<Complex>>();
  spline.coefficients.assign(coefficients.data(), coefficients.data() + coefficients.size());
  const auto knots = table.attr("knots").cast<py::sequence>();
  for (size_t a = 0; a < knots.size(); ++a) {
    const auto own = knots[a].cast<Input<double>>();
    const int degree = int(own.size() - coefficients.shape(Index(a)) - 1);
    if (degree < 1 || degree > manifold::Spline::max_degree) throw py::value_error("bad knots");
    spline.axes.at(a) = {{own.data(), own.data() + own.size()}, degree};
  }
  return spline;
}

// From an hlvm._arrays.Manifold or Table.
inline manifold::Chart chart_of(py::handle layout) {
  const auto box = [&](const char* name) {
    const auto corners = directions_of(layout, name);
    return manifold::Box{corners.at(0), corners.at(1)};
  };
  manifold::Chart chart{.places = {},
                        .by_sine = false,
                        .dimensions = layout.attr("dimensions").cast<int>(),
                        .sector = box("sector"),
                        .view = box("view"),
                        .reach = directions_of(layout, "reach").at(0),
                        .inside = directions_of(layout, "inside"),
                        .outside = directions_of(layout, "outside"),
                        .cell_areas = rows_of<double>(layout, "cell_areas"),
                        .rim = directions_of(layout, "rim"),
                        .rim_shares = rows_of<double>(layout, "rim_shares"),
                        .pieces = layout.attr("pieces").cast<double>()};
  if (py::hasattr(layout, "places")) {
    chart.places = rows_of<manifold::Place>(layout, "places");
    chart.by_sine = layout.attr("by_sine").cast<bool>();
  } else {
    chart.side_areas = {rows_of<double>(layout, "areas_02"), rows_of<double>(layout, "areas_12")};
    chart.cell_volumes = rows_of<double>(layout, "cell_volumes");
    chart.table = spline_of(layout.attr("spline"));
  }
  return chart;
}

// For each row of z, the waves that it holds against the scatter matrix R.
inline py::dict fit_waves(const Input<Complex>& z, const Input<Complex>& R, py::handle layout,
                          double scale, double dof, double level) {
  const manifold::Manifold manifold(chart_of(layout));
  const Index N = manifold.N, most = manifold::max_waves;
  if (z.ndim() != 2 || z.shape(1) != N || R.size() != N * N) {
    throw py::value_error("z must have the shape (count, N), and R the shape (N, N)");
  }
  manifold::View view(manifold);
  if (!view.set(Eigen::Map<const Matrix>(R.data(), N, N).conjugate())) {
    throw py::value_error("R must be positive definite");
  }
  const laws::Extent extent = view.extent();
  const manifold::Noise noise{scale, dof};
  manifold::WaveFitter fitter(manifold);

  Outputs out(z.shape(0));
  out.arrays["extent"] = py::make_tuple(extent.pieces, extent.length, extent.area);
  auto* const count = out.add<int>("count");
  auto* const residual = out.add<double>("residual");
  auto* const direction = out.add<double>("direction", {most, 2});
  auto* const deviation = out.add<double>("deviation", {most, 2});
  auto* const amplitude = out.add<Complex>("amplitude", {most});
  auto* const outside = out.add<bool>("outside", {most});
  Split u(N);
  for (Index k = 0; k < z.shape(0); ++k) {
    view.whitener().apply(z.data(k), u);
    const auto waves =
        fitter.resolve(view, u, fitter.fit_one(view, u, noise), noise, extent, level, level);
    count[k] = waves.count;
    residual[k] = waves.residual;
    for (Index j = 0, at = k * most; j < waves.count; ++j, ++at) {
      const manifold::Wave& wave = waves.wave[j];
      amplitude[at] = wave.amplitude;
      outside[at] = wave.outside;
      for (Index axis = 0; axis < 2; ++axis) {
        direction[2 * at + axis] = wave.direction[axis];
        deviation[2 * at + axis] = noise.deviation(wave.spread[axis], waves.residual);
      }
    }
  }
  return out.arrays;
}

inline void bind_manifold(py::module_& module) { module.def("fit_waves", &fit_waves); }

}  // namespace hlvm::bindings
