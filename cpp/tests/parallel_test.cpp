#include "batch/parallel.hpp"

#include <limits>
#include <stdexcept>
#include <thread>

#include "tests/check.hpp"
#include "tests/scene.hpp"

namespace hlvm::tests {
namespace {

TEST(each_task_runs_once) {
  for (const int threads : {1, 2, 7}) {
    for (const Index count : {0, 1, 3, 1000}) {
      std::vector<int> runs(count);
      run_parallel(count, on_threads(threads), [&](Tasks& tasks) {
        for (Index task; tasks.take(task);) ++runs.at(task);
      });
      CHECK(runs == std::vector<int>(count, 1));
    }
  }
}

TEST(a_poll_stops_endless_tasks) {
  for (const int threads : {1, 3}) {
    CHECK(is_interrupted(threads, [](const Execution& execution) {
      run_parallel(3, execution, [](Tasks& tasks) {
        while (true) tasks.checkpoint();
      });
    }));
  }
}

TEST(a_caller_that_only_waits_still_polls) {
  CHECK(is_interrupted(2, [caller = std::this_thread::get_id()](const Execution& execution) {
    run_parallel(2, execution, [&](Tasks& tasks) {
      while (std::this_thread::get_id() != caller) tasks.checkpoint();
    });
  }));
}

TEST(an_error_on_another_thread_stops_the_rest_and_reaches_the_caller) {
  bool caught = false;
  try {
    run_parallel(3, on_threads(3), [caller = std::this_thread::get_id()](Tasks& tasks) {
      if (std::this_thread::get_id() != caller) throw std::length_error("");
      while (true) tasks.checkpoint();
    });
  } catch (const std::length_error&) {
    caught = true;
  }
  CHECK(caught);
}

TEST(subnormals_survive_a_call) {
  run_parallel(1, on_threads(1), [](Tasks&) {});
  const volatile double least_normal = std::numeric_limits<double>::min();
  CHECK(least_normal / 4 > 0);
}

}  // namespace
}  // namespace hlvm::tests
