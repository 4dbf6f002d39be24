// The manifold as it looks where a scatter matrix R is the identity.
#pragma once

#include <optional>

#include "laws/tails.hpp"
#include "manifold/beams.hpp"

namespace hlvm::manifold {

// It makes and aims each grid's beams only when they are first asked for.
class View {
 public:
  explicit View(const Manifold& of);

  const Manifold& manifold;

  // False if R is not positive definite to working precision.
  [[nodiscard]] bool set(const Matrix& R);
  // As Whitener::rotate.
  void rotate(const Split& phases);
  const Whitener& whitener() const { return whitener_; }
  const Beams& inside();
  const Beams& outside();
  // Of the sector. A jammer bends it, so it is measured anew for each R.
  laws::Extent extent();

 private:
  const Beams& aimed(std::optional<Beams>& beams, const Grid& grid, bool is_aimed);
  double length();
  void add_cells(laws::Extent& extent);

  Whitener whitener_;
  std::optional<Beams> inside_, outside_, rim_;
  std::vector<Columns> tangents_;
  bool inside_aimed_ = false, outside_aimed_ = false;
};

}  // namespace hlvm::manifold
