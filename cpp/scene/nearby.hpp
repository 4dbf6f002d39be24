// Finds the things near a place without looking at all of them.
#pragma once

#include <algorithm>

#include "scene/point.hpp"

namespace hlvm::scene {

// The places lie in strips along x, and each strip is sorted.
class Nearby {
 public:
  // Takes the things, each with a `place`, that `wanted` accepts.
  template <class Thing, class Wanted>
  Nearby(const std::vector<Thing>& things, Wanted wanted) {
    entries_.reserve(things.size());
    for (Index i = 0; i < std::ssize(things); ++i) {
      const Vector2& place = things[i].place;
      if (wanted(things[i])) entries_.push_back({{strip_of(place.y()), place.x()}, place.y(), i});
    }
    std::ranges::stable_sort(entries_, {}, &Entry::key);
  }

  // Calls `visit` with the index of each thing within a distance.
  template <class Visit>
  void within(const Vector2& centre, double distance, Visit visit) const {
    const double left = centre.x() - distance, right = centre.x() + distance;
    const double last = strip_of(centre.y() + distance);
    const auto seek = [&](auto from, double strip) {
      return std::ranges::lower_bound(from, entries_.end(), Key{strip, left}, {}, &Entry::key);
    };
    auto at = seek(entries_.begin(), strip_of(centre.y() - distance));
    while (at != entries_.end() && at->key.first <= last) {
      const auto [strip, x] = at->key;
      if (x < left || x > right) {
        at = seek(at + 1, x < left ? strip : strip + 1);
        continue;
      }
      if (squared(x - centre.x()) + squared(at->y - centre.y()) <= squared(distance)) {
        visit(at->index);
      }
      ++at;
    }
  }

 private:
  using Key = std::pair<double, double>;
  struct Entry {
    Key key;
    double y;
    Index index;
  };

  static double strip_of(double y) { return std::floor(y / 2); }

  std::vector<Entry> entries_;
};

}  // namespace hlvm::scene
