// The detector of one window. docs/window-method.md fixes the notation and names the stages.
#pragma once

#include <span>
#include <vector>

#include "batch/parallel.hpp"
#include "manifold/manifold.hpp"
#include "window/constants.hpp"

namespace hlvm::window {

// What is known beforehand of how far the bins' scales spread.
enum class Prior {
  none,       // they do not: the method "gaussian"
  learned,    // the window tells: "robust"
  unbounded,  // any scale is as likely as any other: "compound"
};

struct Target {
  Index bin;
  manifold::Direction direction, deviation;
  Complex amplitude;
  double sinr;
};

struct Unexplained {
  Index bin;
  double power;  // over that of the window's median bin
};

// Of a window whose status is not ok, nothing else is meaningful.
struct Verdict {
  Status status;
  double statistic;  // -log of the chance that an empty window shows as much
  bool saturated;
  bool wide, narrow;            // the bins differ widely; most targets of some class pass by little
  bool unsplit;                 // it passed, and has an edge with too few bins beyond it
  bool unlike_training;         // it holds other clutter than the training bins
  std::vector<Target> targets;  // all three in rising order of bin
  std::vector<Unexplained> unexplained;
  std::vector<Index> edges;  // where each stretch of clutter but the first begins
};

struct Job {
  Windows windows;
  const manifold::Manifold& manifold;
  std::span<const Complex> gains;
  Prior prior;
  double threshold;  // an infinite one asks for the statistic alone
  std::span<Verdict> verdicts;
  Constants constants = {};
  Index training = 0;     // so many of the last bins only teach the covariance
  bool by_level = false;  // the bins were chosen by their powers, which then give no evidence
  std::span<const Index> places = {};  // each bin's place in range, if they are not in a row

  Prior prior_of_evidence() const { return by_level ? Prior::unbounded : prior; }
};

void detect(const Job& job, const Execution& execution);

}  // namespace hlvm::window
