// What the scales of a window's bins say about where its targets may be.
#pragma once

#include <span>

#include "batch/window.hpp"

namespace hlvm::robust {

// Shares the false-alarm rate among the bins, and gives the logarithm of each one's share over an
// equal one. A bin gets more if its scale stands out from the texture that the window shows. Scale
// and direction are independent in interference, so this leaves the rate as it is for any texture.
void share_by_texture(std::span<const double> log_scale, Index channels,
                      std::span<double> log_share);

}  // namespace hlvm::robust
