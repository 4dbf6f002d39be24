#include "scene/tracker.hpp"

#include <algorithm>
#include <utility>

#include "scene/constants.hpp"

namespace hlvm::scene {
namespace {

// The density of a clutter echo's rate. A stray's lies anywhere up to a few times its own.
double rate_density(const Echo& echo) {
  if (!known(echo.ground)) return 1;
  const double rate = std::abs(echo.ground);
  return echo.moves ? 1 / (4 * (rate + 1))
                    : 1 / (2 * std::max({slowest_mover, rate, echo.ground_std}));
}

// Whether a thing at rest there would share its cell with a static echo, or be removed with them.
bool could_hide(const View& view, const Vector2& place) {
  const double range = place.norm(), least_cosine = std::cos(2 * mixed_path_angle);
  const auto is_beside = [&](const Echo& echo) {
    return std::abs(echo.range - range) < person_size && !echo.moves &&
           echo.outward.dot(place) > least_cosine * range;
  };
  return std::ranges::all_of(view.echoes, &Echo::moves) ||
         std::ranges::any_of(view.echoes, is_beside);
}

}  // namespace

std::vector<const Track*> Tracker::update(const View& view, double elapsed) {
  const std::vector<Echo>& echoes = view.echoes;
  const Step step = odometer_.update(view, elapsed);
  for (Track& track : tracks_) track.predict(step);
  // A gap is no new period, so the period grows only slowly.
  if (elapsed > 0) period_ = std::min(elapsed, 1.2 * known_or(period_, elapsed));
  const double period = known_or(period_, 0);
  const double frames = period > 0 ? std::max(std::round(elapsed / period), 1.0) : 1;
  std::erase_if(tracks_, [&](const Track& track) {
    const bool is_over = track.is_over(period);
    if (is_over && !track.is_confirmed() && known(track.trial.first_rate)) {
      strays_.remember(track.trial.first_place, track.trial.first_rate);
    }
    return is_over;
  });

  fixtures_.advance(step, view.motion.is_still());
  strays_.widen(echoes);
  const std::vector<Fixtures::Match> matches = fixtures_.match(echoes);
  std::vector<Clutter> clutter;
  for (size_t i = 0; i < echoes.size(); ++i) {
    const Echo& echo = echoes[i];
    const double by_rate = rate_density(echo);
    const double strays = strays_.density(echo) * by_rate + strays_.recurring(echo);
    clutter.push_back(
        {strays + matches[i].claims * by_rate, strays + matches[i].settled * by_rate});
  }
  const Association found = associate(view, tracks_, clutter);
  const auto& [claims, owner] = found;

  for (size_t t = 0; t < tracks_.size(); ++t) {
    Track& track = tracks_[t];
    const auto& claim = claims[t];
    if (claim.echo >= 0) {
      track.hit(claim.echoes, claim.odds, view.objects[claim.object].ghost_of >= 0, frames);
    } else {
      const Vector2 place = track.filter.place();
      track.miss(frames,
                 track.is_confirmed() && strays_.surround(place) && could_hide(view, place));
    }
  }
  confirm(view, found);
  drop_doubles(found, elapsed);

  double movers = 0, others = 0;
  for (const Object& object : view.objects) {
    const Index top = object.top;
    const Echo& echo = echoes[top];
    if (owner[top] >= 0 && tracks_[owner[top]].is_confirmed()) continue;
    const Fixtures::Match& match = matches[top];
    if (!object.moves) fixtures_.learn(echo, match.fixture, period);
    const auto is_owned = [&](Index i) { return owner[i] >= 0; };
    if (match.is_steady || object.ghost_of >= 0 || std::ranges::any_of(object.points, is_owned))
      continue;
    (object.moves ? movers : others) += match.fixture < 0;
    if (!object.moves && !view.motion.is_still()) continue;
    Echoes own;
    for (const Index i : object.points) own.push_back(&echoes[i]);
    tracks_.emplace_back(own);
  }
  strays_.count(movers, others, elapsed);
  std::erase_if(tracks_, [](const Track& track) { return track.is_over_now; });

  std::vector<const Track*> listed;
  for (const Track& track : tracks_) {
    if (track.is_listed(period) &&
        (track.points > 0 || !strays_.is_out_of_view(track.filter.place())))
      listed.push_back(&track);
  }
  std::ranges::sort(listed, {}, &Track::number);
  return listed;
}

// A track on trial has not moved if its first place still gives an echo. It is a part of a
// confirmed body if it lies within one, and it is a lost track's body if that could have come here.
void Tracker::confirm(const View& view, const Association& found) {
  for (size_t t = 0; t < tracks_.size(); ++t) {
    Track& track = tracks_[t];
    if (track.is_confirmed() || track.is_over_now || !track.deserves_number()) continue;
    const auto is_left_behind = [&](const Echo& echo) { return track.trial.is_at_origin(echo); };
    const auto holds_it = [&](const Track& other) {
      if ((other.filter.place() - track.filter.place()).squaredNorm() > squared(vehicle_length))
        return false;
      const Index first = found.claims[&other - tracks_.data()].echo;
      const auto is_covered = [&](const Echo* echo) {
        return other.covers(*echo, first < 0 ? *echo : view.echoes[first]);
      };
      return other.is_confirmed() && other.is_fresh() &&
             std::ranges::any_of(found.claims[t].echoes, is_covered);
    };
    track.is_over_now =
        std::ranges::any_of(view.echoes, is_left_behind) || std::ranges::any_of(tracks_, holds_it);
    if (track.is_over_now) continue;
    const auto effort = [&](const Track& other) { return other.effort_to_become(track); };
    Track& lost = *std::ranges::min_element(tracks_, {}, effort);
    if (effort(lost) < 1) {
      track.number = std::exchange(lost.number, -1), lost.is_over_now = true;
    } else {
      for (Track& other : tracks_) {
        if (other.is_confirmed() && (other.filter.place() - track.trial.origin).norm() < least_gap)
          other.rivalled = 0;
      }
      track.number = count_++;
    }
  }
}

// People pass through one another's place and part again. Two tracks that stay so are of one body.
void Tracker::drop_doubles(const Association& found, double elapsed) {
  for (size_t t = 0; t < tracks_.size(); ++t) {
    Track& track = tracks_[t];
    if (found.claims[t].echo < 0) continue;
    const bool is_within = found.claims[t].is_within_older;
    track.shared = std::max(track.shared + (is_within ? elapsed : -elapsed / 2), 0.0);
    track.is_over_now |=
        track.shared > (track.filter.is_vehicle() ? coasting_time / 2 : coasting_time);
  }
}

}  // namespace hlvm::scene
