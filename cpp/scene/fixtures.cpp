#include "scene/fixtures.hpp"

#include "scene/constants.hpp"
#include "scene/nearby.hpp"

namespace hlvm::scene {

// A moving radar sees each thing from a new side, so it remembers less.
void Fixtures::advance(const Step& step, bool is_still) {
  const double kept = std::exp(-step.elapsed / (is_still ? fixture_memory : velocity_memory / 2));
  const Matrix2 rotation = step.rotation();
  for (Fixture& fixture : fixtures_) {
    fixture.place = rotation * (fixture.place - step.shift);
    fixture.scatter += step.error_at(fixture.place);
    fixture.hits *= kept, fixture.frames = fixture.frames * kept + 1, fixture.age += step.elapsed;
  }
  std::erase_if(fixtures_, [](const Fixture& each) { return each.presence() < least_presence; });
}

std::vector<Fixtures::Match> Fixtures::match(const std::vector<Echo>& echoes) const {
  std::vector<Match> matches(echoes.size());
  std::vector<double> best(echoes.size());
  const Nearby nearby(echoes, [](const Echo& echo) { return !echo.moves; });
  for (Index n = 0; n < std::ssize(fixtures_); ++n) {
    const Fixture& fixture = fixtures_[n];
    nearby.within(fixture.place, 6 * std::sqrt(fixture.scatter.trace()), [&](Index i) {
      const Echo& echo = echoes[i];
      const double density =
          fixture.presence() * normal(echo.place - fixture.place, fixture.scatter + echo.noise());
      matches[i].density += density;
      if (fixture.age > trial_time) matches[i].settled += density;
      if (density > best[i]) best[i] = density, matches[i].fixture = n;
    });
  }
  return matches;
}

// It adapts slowly from the first, or it would follow a slow mover.
void Fixtures::learn(const Echo& echo, Index n) {
  if (n < 0) return fixtures_.push_back({echo.place, echo.noise(), 1, 0, 0});
  Fixture& fixture = fixtures_[n];
  const Vector2 offset = echo.place - fixture.place;
  const double gain = 1 / (++fixture.hits + 4 * confirming_hits);
  fixture.place += gain * offset;
  fixture.scatter += gain * (offset * offset.transpose() + echo.noise() / 4 - fixture.scatter);
}

}  // namespace hlvm::scene
