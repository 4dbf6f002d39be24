// A map of the echoes that stay where they are. It keeps a track from clinging to furniture, and
// tells what is new where there is no range rate.
#pragma once

#include "scene/step.hpp"

namespace hlvm::scene {

class Fixtures {
 public:
  // Each fixture gives one echo at most. Its claim to one is its density there, in a square metre,
  // times the odds that it shows in a frame.
  struct Match {
    Index fixture = -1;  // with the strongest claim
    double claims = 0;
    double settled = 0;      // the claims of those that are older than any track on trial
    bool is_steady = false;  // that fixture shows in most frames
  };

  void advance(const Step& step, bool is_still);
  // One for each echo. A mover matches nothing.
  std::vector<Match> match(const std::vector<Echo>& echoes) const;
  // An echo that no confirmed track took: of this fixture, or of a new one for -1.
  void learn(const Echo& echo, Index fixture, double period);

  template <class Archive>
  void archive(Archive& keep) {
    keep(fixtures_);
  }

 private:
  struct Fixture {
    Vector2 place;
    Matrix2 scatter;  // of its echoes about that
    double hits = 0;
    double seen = 0, watched = 0;  // the time in which it showed, and in which it could have
    double age = 0, unseen = 0;

    template <class Archive>
    void archive(Archive& keep) {
      keep(place, scatter, hits, seen, watched, age, unseen);
    }
  };

  std::vector<Fixture> fixtures_;
};

}  // namespace hlvm::scene
