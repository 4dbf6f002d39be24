#include "batch/parallel.hpp"

#include <algorithm>
#include <exception>
#include <future>
#include <system_error>
#include <vector>

#if defined(__SSE2__) || defined(_M_X64)
#include <xmmintrin.h>
#endif

namespace hlvm {
namespace {

constexpr std::chrono::milliseconds poll_interval{50};

thread_local Tasks* running = nullptr;

// Posterior weights underflow all the time, and x86 takes a hundred cycles over each subnormal.
class FlushSubnormals {
#if defined(__SSE2__) || defined(_M_X64)
 public:
  FlushSubnormals() : before_(_MM_GET_FLUSH_ZERO_MODE()) {
    _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON);
  }
  ~FlushSubnormals() { _MM_SET_FLUSH_ZERO_MODE(before_); }

 private:
  unsigned before_;
#endif
};

}  // namespace

Tasks::Tasks(Shared& shared, const std::function<void()>* poll)
    : shared_(shared), outer_(running), poll_(poll), last_poll_(std::chrono::steady_clock::now()) {
  running = this;
}

Tasks::~Tasks() { running = outer_; }

void checkpoint_of_this_thread() {
  if (running != nullptr) running->checkpoint();
}

bool Tasks::take(Index& task) {
  checkpoint();
  task = shared_.next.fetch_add(1, std::memory_order_relaxed);
  return task < shared_.count;
}

void Tasks::checkpoint() {
  if (shared_.stopped.load(std::memory_order_relaxed)) throw Stopped{};
  if (poll_ == nullptr) return;
  const auto now = std::chrono::steady_clock::now();
  if (now - last_poll_ < poll_interval) return;
  last_poll_ = now;
  (*poll_)();
}

void run_parallel(Index count, const Execution& execution,
                  const std::function<void(Tasks&)>& work) {
  Tasks::Shared shared{count};
  const auto run = [&](const std::function<void()>* poll) {
    [[maybe_unused]] const FlushSubnormals flush;
    Tasks tasks(shared, poll);
    try {
      work(tasks);
    } catch (const Tasks::Stopped&) {
      // The thread that asked for the stop holds the reason.
    } catch (...) {
      shared.stopped = true;
      throw;
    }
  };

  // A future from std::async joins its thread when it is destroyed.
  std::vector<std::future<void>> helpers;
  try {
    for (Index t = 1; t < std::min<Index>(execution.threads, count); ++t) {
      try {
        helpers.push_back(std::async(std::launch::async, run, nullptr));
      } catch (const std::system_error&) {
        break;  // The system grants no more threads; those we have share the work.
      }
    }
    run(&execution.poll);
    for (auto& helper : helpers) {
      while (helper.wait_for(poll_interval) != std::future_status::ready) execution.poll();
      helper.get();
    }
  } catch (...) {
    shared.stopped = true;
    throw;
  }
}

}  // namespace hlvm
