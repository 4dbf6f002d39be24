// Shares numbered tasks among threads, and lets the caller interrupt them.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>

#include "batch/window.hpp"

namespace hlvm {

struct Execution {
  int threads;
  // Called now and then, on the calling thread only. It stops the work by throwing.
  std::function<void()> poll;
};

// One thread's handle on the shared tasks.
class Tasks {
 public:
  struct Shared {
    Index count;
    std::atomic<Index> next{0};
    std::atomic<bool> stopped{false};
  };
  struct Stopped {};

  Tasks(Shared& shared, const std::function<void()>* poll);
  Tasks(const Tasks&) = delete;
  ~Tasks();

  // Claims the next task; false when none is left.
  bool take(Index& task);
  // Throws if the work is to stop. A long task calls this as it goes.
  void checkpoint();

 private:
  Shared& shared_;
  Tasks* const outer_;  // of this thread, if a signal's handler has called the core again
  const std::function<void()>* poll_;
  std::chrono::steady_clock::time_point last_poll_;
};

// The checkpoint of the tasks that this thread is running, if any, for algebra on large matrices.
void checkpoint_of_this_thread();

// Runs `work` on each thread, the caller's among them, and rethrows the first exception. Threads
// live for one call only, so nothing is left to go wrong across a fork.
void run_parallel(Index count, const Execution& execution, const std::function<void(Tasks&)>& work);

}  // namespace hlvm
