// Tracks of the things that move over the ground, or have moved: docs/scene.md.
#pragma once

#include "scene/association.hpp"
#include "scene/fixtures.hpp"
#include "scene/strays.hpp"

namespace hlvm::scene {

class Tracker {
 public:
  // It gives the tracks to list, by number. They last until the next call.
  std::vector<const Track*> update(const View& view, double elapsed);

  template <class Archive>
  void archive(Archive& keep) {
    keep(tracks_, odometer_, fixtures_, strays_, period_, count_);
  }

 private:
  void confirm(const View& view, const Association& found);
  void drop_doubles(const Association& found, double elapsed);

  std::vector<Track> tracks_;  // the oldest first
  Odometer odometer_;
  Fixtures fixtures_;
  Strays strays_;
  double period_ = unknown;  // the usual time between frames
  Index count_ = 0;          // of the numbers that were given
};

}  // namespace hlvm::scene
