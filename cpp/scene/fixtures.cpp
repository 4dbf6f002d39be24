#include "scene/fixtures.hpp"

#include "scene/constants.hpp"
#include "scene/nearby.hpp"

namespace hlvm::scene {

// A moving radar sees each thing from a new side, so it remembers less. What a slow mover leaves
// behind was seen only briefly, and goes as soon.
void Fixtures::advance(const Step& step, bool is_still) {
  const double kept = std::exp(-step.elapsed / (is_still ? fixture_memory : velocity_memory));
  const Matrix2 rotation = step.rotation();
  for (Fixture& each : fixtures_) {
    each.place = rotation * (each.place - step.shift);
    each.scatter += step.error_at(each.place);
    each.hits *= kept, each.seen *= kept, each.watched = each.watched * kept + step.elapsed;
    each.age += step.elapsed, each.unseen += step.elapsed;
  }
  std::erase_if(fixtures_, [&](const Fixture& each) {
    return each.unseen > 2 * each.seen + step.elapsed + (is_still ? coasting_time / 2 : 0);
  });
}

std::vector<Fixtures::Match> Fixtures::match(const std::vector<Echo>& echoes) const {
  std::vector<Match> matches(echoes.size());
  std::vector<double> strongest(echoes.size());
  const Nearby nearby(echoes, [](const Echo& echo) { return !echo.moves; });
  for (Index n = 0; n < std::ssize(fixtures_); ++n) {
    const Fixture& fixture = fixtures_[n];
    Index own = -1;
    double density = 0;
    nearby.within(fixture.place, 6 * std::sqrt(fixture.scatter.trace()), [&](Index i) {
      const Vector2 offset = echoes[i].place - fixture.place;
      const Matrix2 spread = fixture.scatter + echoes[i].noise();
      if (offset.dot(spread.inverse() * offset) > squared(moving_errors)) return;
      if (const double there = normal(offset, spread); there > density) density = there, own = i;
    });
    if (own < 0) continue;
    const double absent = std::max(fixture.watched - fixture.seen, 0.0) + coasting_time / 2;
    const double odds = fixture.seen / absent, claim = odds * density;
    Match& match = matches[own];
    match.claims += claim, match.settled += fixture.age > trial_time ? claim : 0;
    if (claim >= strongest[own])
      strongest[own] = claim, match.fixture = n, match.is_steady = odds > 1;
  }
  return matches;
}

// It adapts slowly from the first, or it would follow a slow mover.
void Fixtures::learn(const Echo& echo, Index n, double period) {
  if (n < 0) fixtures_.push_back({echo.place, echo.noise()});
  Fixture& fixture = n < 0 ? fixtures_.back() : fixtures_[n];
  const Vector2 offset = echo.place - fixture.place;
  const double gain = 1 / (++fixture.hits + 4 * confirming_hits);
  fixture.place += gain * offset;
  fixture.scatter += gain * (offset * offset.transpose() + echo.noise() / 4 - fixture.scatter);
  fixture.seen += period, fixture.unseen = 0;
}

}  // namespace hlvm::scene
