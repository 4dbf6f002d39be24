// The state of a tracker as a list of numbers, so that it can be stored. Each class names its own
// members in `archive`, and one list of them serves to write and to read. A change to such a list
// needs a new version of the pickle of hlvm.radar.Tracker.
#pragma once

#include <algorithm>

#include "scene/point.hpp"

namespace hlvm::scene {

class Archive {
 public:
  Archive() = default;
  explicit Archive(std::vector<double> stored) : numbers(std::move(stored)), next_(0) {}

  template <class... Members>
  void operator()(Members&... members) {
    (keep(members), ...);
  }

  std::vector<double> numbers;

 private:
  template <class Member>
  void keep(Member& member) {
    if constexpr (std::is_arithmetic_v<Member>) {
      if (next_ < 0) return numbers.push_back(double(member));
      member = Member(numbers.at(next_++));
    } else if constexpr (requires { member.archive(*this); }) {
      member.archive(*this);
    } else if constexpr (requires { member.push_back({}); }) {
      size_t size = member.size();
      keep(size);
      if (next_ >= 0) member.resize(std::min(size, numbers.size()));
      for (auto& each : member) keep(each);
    } else {
      for (double& entry : member.reshaped()) keep(entry);
    }
  }

  Index next_ = -1;  // to read, or -1 while writing
};

}  // namespace hlvm::scene
