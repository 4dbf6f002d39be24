// Takes bins that share a covariance through the stages.
#pragma once

#include "window/filters.hpp"
#include "window/runs.hpp"

namespace hlvm::window {

// It serves any number of windows of the job's shape. The job must outlive it.
class Judge {
 public:
  Judge(const Job& job, Tasks& tasks);

  // `has_passed` says that another class of the same window has raised the alarm.
  Verdict run(MatrixView window, bool has_passed = false);

 private:
  void add_targets(const Echo& echo, std::vector<Target>& targets) const;

  const Job& job_;
  Background background_;
  Filters filters_;
  Runs runs_;
};

}  // namespace hlvm::window
