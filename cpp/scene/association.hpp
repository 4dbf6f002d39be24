// Which of a frame's echoes belong to which track.
#pragma once

#include "scene/track.hpp"

namespace hlvm::scene {

// The density at an echo of all that is no track, in the units of a likelihood. A track on trial is
// not judged against the fixtures that its own echoes may have made.
struct Clutter {
  double for_confirmed, for_trial;
};

struct Association {
  struct Claim {
    Index echo = -1, object = -1;  // its likeliest
    double odds = 0;               // of that echo against clutter
    Echoes echoes{};               // all of them, the strongest first
    bool is_within_older = false;  // the first could as well be a part of an older track's body
  };

  std::vector<Claim> claims;  // one for each track
  std::vector<Index> owner;   // the track of each echo, or -1
};

Association associate(const View& view, const std::vector<Track>& tracks,
                      const std::vector<Clutter>& clutter);

}  // namespace hlvm::scene
