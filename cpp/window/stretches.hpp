// Where one stretch of clutter ends and another begins.
#pragma once

#include <optional>

#include "window/profile.hpp"

namespace hlvm::window {

class Stretches {
 public:
  Stretches(const manifold::Manifold& manifold, const Columns& z, const Constants& constants);

  // The fewest bins that are judged by themselves. A sharp edge may leave three quarters of that.
  const Index shortest;

  // Cuts a line of bins at its edges.
  std::vector<Bins> split(BinSpan line) const;
  // Whether the bins that were listed in a line lie beyond an edge, however near its end that is.
  bool has_edge(BinSpan line, BinSpan listed) const;
  // Whether two sets of bins differ in the shape of their covariance.
  bool differ(BinSpan first, BinSpan second) const;
  // Whether the first bins hold other clutter than the second, and not just targets besides.
  bool hold_other_clutter(BinSpan first, BinSpan second) const;

 private:
  Bins find_edges(const Bins& line) const;
  std::vector<Bins> cut_at(BinSpan line, const Bins& edges) const;
  Bins objects_among(const std::vector<Bins>& stretches) const;
  std::optional<Index> find_step(BinSpan line, Profile& profile) const;
  std::optional<Interval> find_stretch(BinSpan line, Profile& profile, Index fewest,
                                       Bins& targets) const;
  Index best_cut(BinSpan line, Index cut) const;

  const manifold::Manifold& manifold_;
  const Columns& z_;
  const Constants& constants_;
  const Index N;
};

}  // namespace hlvm::window
