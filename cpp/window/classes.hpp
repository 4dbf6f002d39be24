// Sorts the bins of a window into classes, each with a covariance of its own.
#pragma once

#include "window/detect.hpp"
#include "window/stretches.hpp"

namespace hlvm::window {

struct Class {
  Bins tested, training;  // both rising; the second only teach the covariance
  // It was chosen by its bins' powers, so those tell nothing of targets.
  bool is_level = false;
};

struct Sorting {
  std::vector<Class> classes;
  Bins edges;  // the first bin of each stretch but the first
  // Some of the tested bins hold other clutter than any of the training bins.
  bool unlike_training = false;
};

// The columns of z from `tested` on are training bins. Bins that are all zero are in no class.
Sorting sort_bins(const Job& job, const Columns& z, Index tested);
// All of the same bins in one class.
Sorting one_class(const Columns& z, Index tested);

}  // namespace hlvm::window
