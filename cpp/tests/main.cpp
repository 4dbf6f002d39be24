// Runs every test, and fails if any check does.
#include <cstdio>
#include <utility>
#include <vector>

#include "tests/check.hpp"

namespace hlvm::tests {
namespace {

auto& all_tests() {
  static std::vector<std::pair<const char*, void (*)()>> tests;
  return tests;
}

std::string present_case;
int checks = 0, failures = 0;

}  // namespace

bool add_test(const char* name, void (*body)()) {
  all_tests().emplace_back(name, body);
  return true;
}

void check(bool passed, const char* condition, const char* file, int line) {
  constexpr int most_shown = 50;
  ++checks;
  if (passed || ++failures > most_shown) return;
  std::printf("  %s:%d: failed: %s [%s]\n", file, line, condition, present_case.c_str());
}

void set_case(std::string description) { present_case = std::move(description); }

}  // namespace hlvm::tests

int main() {
  using namespace hlvm::tests;
  for (const auto& [name, body] : all_tests()) {
    std::printf("%s\n", name);
    std::fflush(stdout);
    set_case("");
    body();
  }
  std::printf("%zu tests, %d checks, %d failed\n", all_tests().size(), checks, failures);
  return failures > 0 || checks == 0;
}
