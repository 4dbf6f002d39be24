#include "scene/association.hpp"

#include "scene/constants.hpp"
#include "scene/nearby.hpp"

namespace hlvm::scene {
namespace {

class Associator {
 public:
  Associator(const View& view, const std::vector<Track>& tracks,
             const std::vector<Clutter>& clutter)
      : view_(view),
        tracks_(tracks),
        clutter_(clutter),
        nearby_(view.echoes, [](const Echo&) { return true; }),
        object_(view.echoes.size()),
        suitors_(view.echoes.size()),
        found_{std::vector<Association::Claim>(tracks.size()),
               std::vector<Index>(view.echoes.size(), -1)} {
    for (Index n = 0; n < std::ssize(view.objects); ++n) {
      for (const Index i : view.objects[n].points) object_[i] = n;
    }
    for (const Echo& echo : view.echoes) {
      angle_std_ += std::min(echo.across_std / std::max(echo.range, own_body), sector_width) /
                    double(view.echoes.size());
    }
  }

  // A track that was lost has a wide gate, so it must not choose before one that was not.
  Association run() {
    serve([&](const Track& track) { return track.is_confirmed() && track.is_fresh(); });
    serve([&](const Track& track) { return track.is_confirmed() && !track.is_fresh(); });
    serve([&](const Track& track) { return !track.is_confirmed(); });
    for (Index i = 0; i < std::ssize(view_.echoes); ++i) {
      if (found_.owner[i] >= 0) found_.claims[found_.owner[i]].echoes.push_back(&view_.echoes[i]);
    }
    return std::move(found_);
  }

 private:
  struct Pair {
    double odds;
    Index track, echo;
  };

  bool is_ghost(Index echo) const { return view_.objects[object_[echo]].ghost_of >= 0; }

  // The echoes within a track's reach, and so much farther. Ranges are far surer than angles.
  template <class Visit>
  void for_gate(const Filter& filter, double more, Visit visit) const {
    const double range = filter.place().norm();
    const Vector2 outward = filter.place() / std::max(range, least_place_std);
    const double along = filter.reach(outward) + more;
    const double across =
        root_of_squares(filter.reach(right_of(outward)), 6 * angle_std_ * range) + more;
    nearby_.within(filter.place(), std::max(along, across), [&](Index i) {
      const Echo& echo = view_.echoes[i];
      if (std::abs(echo.place.norm() - range) < along + 4 * echo.along_std) visit(i);
    });
  }

  // Each track takes one echo, the likeliest pairs first, and then the rest of that echo's body.
  template <class Wanted>
  void serve(Wanted wanted) {
    std::vector<Pair> pairs;
    for (Index t = 0; t < std::ssize(tracks_); ++t) {
      if (!wanted(tracks_[t])) continue;
      const Filter& filter = tracks_[t].filter;
      for_gate(filter, 0, [&](Index i) {
        // From a moving radar, static echoes come and go too much to show that a thing moves.
        const bool may_show_motion = view_.echoes[i].moves || view_.motion.is_still();
        if (found_.owner[i] >= 0 || !(may_show_motion || tracks_[t].is_confirmed())) return;
        if (is_ghost(i) && !tracks_[t].is_fresh()) return;
        const Clutter& clutter = clutter_[i];
        const double odds = filter.likelihood(view_.echoes[i]) * (is_ghost(i) ? glint_share : 1) /
                            (tracks_[t].is_confirmed() ? clutter.for_confirmed : clutter.for_trial);
        if (odds * detection_chance > 1 - detection_chance) {
          pairs.push_back({odds, t, i});
          if (tracks_[t].is_confirmed()) suitors_[i].push_back(t);
        }
      });
    }
    std::ranges::stable_sort(pairs, std::greater{}, [&](const Pair& pair) {
      const Track& track = tracks_[pair.track];
      return std::log(pair.odds) + (track.is_confirmed()
                                        ? std::log(track.trunk_share(view_.echoes[pair.echo]))
                                        : track.trial.score);
    });
    std::vector<Index> served;
    std::vector<char> is_claimed(view_.objects.size());
    for (const auto [odds, t, i] : pairs) {
      if (found_.claims[t].echo >= 0 || found_.owner[i] >= 0) continue;
      if (is_claimed[object_[i]] && !tracks_[t].is_confirmed()) continue;
      if (is_spare_part(i, t)) continue;
      found_.claims[t] = {i, object_[i], odds};
      found_.owner[i] = t, is_claimed[object_[i]] = true;
      served.push_back(t);
    }
    take_bodies(served);
  }

  // Whether an echo is likelier a further one of a body that has its first, than this track's own.
  bool is_spare_part(Index i, Index t) const {
    const Echo& echo = view_.echoes[i];
    const double own =
        tracks_[t].filter.likelihood(echo) * detection_chance / (1 - detection_chance);
    return std::ranges::any_of(suitors_[i], [&](Index other) {
      const Track& rival = tracks_[other];
      return found_.claims[other].echo >= 0 &&
             (rival.usual_points - 1) * rival.filter.likelihood(echo) > own;
    });
  }

  // A further echo is of the same object, or lies within the body. Of two tracks that could have
  // it, the likelier does.
  void take_bodies(const std::vector<Index>& served) {
    std::vector<Pair> offers;
    for (const Index t : served) {
      const Track& track = tracks_[t];
      const auto offer = [&](Index i) {
        if (found_.owner[i] < 0) offers.push_back({track.filter.likelihood(view_.echoes[i]), t, i});
      };
      for (const Index i : view_.objects[found_.claims[t].object].points) offer(i);
      if (!track.is_confirmed()) continue;
      const Echo& first = view_.echoes[found_.claims[t].echo];
      for_gate(track.filter, track.filter.is_vehicle() * trailer_length, [&](Index i) {
        const Echo& echo = view_.echoes[i];
        const bool is_same_object = object_[i] == found_.claims[t].object;
        const bool is_covered = !is_ghost(i) && track.covers(echo, first);
        if (const Index other = found_.owner[i]; other >= 0) {
          found_.claims[other].is_within_older |=
              track.is_doubled_by(tracks_[other], is_same_object, is_covered);
        }
        if (!is_covered || is_same_object) return;
        if (echo.moves || track.filter.likelihood(echo) > clutter_[i].for_confirmed) offer(i);
      });
    }
    std::ranges::stable_sort(offers, std::greater{}, &Pair::odds);
    for (const Pair& offer : offers) {
      if (found_.owner[offer.echo] < 0) found_.owner[offer.echo] = offer.track;
    }
  }

  const View& view_;
  const std::vector<Track>& tracks_;
  const std::vector<Clutter>& clutter_;
  const Nearby nearby_;
  std::vector<Index> object_;                // of each echo
  std::vector<std::vector<Index>> suitors_;  // the confirmed tracks that could take each
  Association found_;
  double angle_std_ = 0;  // the mean of the echoes'
};

}  // namespace

Association associate(const View& view, const std::vector<Track>& tracks,
                      const std::vector<Clutter>& clutter) {
  return Associator(view, tracks, clutter).run();
}

}  // namespace hlvm::scene
