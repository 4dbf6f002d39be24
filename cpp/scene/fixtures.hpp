// A map of the echoes that stay where they are. It keeps a track from clinging to furniture, and
// tells what is new where there is no range rate.
#pragma once

#include "scene/step.hpp"

namespace hlvm::scene {

class Fixtures {
 public:
  struct Match {
    double density = 0;  // of the map's echoes there, in a square metre
    double settled = 0;  // of those that are older than any track on trial
    Index fixture = -1;  // the likeliest
  };

  void advance(const Step& step, bool is_still);
  // One for each echo. A mover matches nothing.
  std::vector<Match> match(const std::vector<Echo>& echoes) const;
  // An echo that no confirmed track took: of this fixture, or of a new one for -1.
  void learn(const Echo& echo, Index fixture);

  template <class Archive>
  void archive(Archive& keep) {
    keep(fixtures_);
  }

 private:
  struct Fixture {
    Vector2 place;
    Matrix2 scatter;  // of its echoes about that
    double hits, frames, age;

    double presence() const { return std::min(hits / (frames + 1), 1.0); }
    template <class Archive>
    void archive(Archive& keep) {
      keep(place, scatter, hits, frames, age);
    }
  };

  std::vector<Fixture> fixtures_;
};

}  // namespace hlvm::scene
