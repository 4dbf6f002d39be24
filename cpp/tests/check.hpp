// The little that the core's test needs of a framework.
#pragma once

#include <cmath>
#include <complex>
#include <string>

namespace hlvm::tests {

bool add_test(const char* name, void (*body)());
void check(bool passed, const char* condition, const char* file, int line);
// Says which case the checks that follow belong to.
void set_case(std::string description);

// Relative to b, or to 1 if b is smaller. False for a NaN.
template <class T>
bool close(T a, T b, double tolerance) {
  return std::abs(a - b) <= tolerance * std::fmax(std::abs(b), 1.0);
}

}  // namespace hlvm::tests

#define CHECK(...) ::hlvm::tests::check(bool(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)

#define TEST(name)                                                                  \
  void name();                                                                      \
  [[maybe_unused]] const bool name##_added = ::hlvm::tests::add_test(#name, &name); \
  void name()
