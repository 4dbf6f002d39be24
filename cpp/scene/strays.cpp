#include "scene/strays.hpp"

#include <algorithm>

#include "scene/constants.hpp"

namespace hlvm::scene {
namespace {

constexpr size_t most_remembered = 128;

double azimuth_of(const Vector2& place) { return std::atan2(place.x(), place.y()); }

}  // namespace

void Strays::widen(const std::vector<Echo>& echoes) {
  for (const Echo& echo : echoes) {
    const double azimuth = std::remainder(echo.azimuth, 2 * pi);
    range_ = std::max(range_, echo.range);
    left_ = std::min(left_, azimuth), right_ = std::max(right_, azimuth);
  }
}

bool Strays::surround(const Vector2& place) const {
  return place.norm() < range_ && left_ < azimuth_of(place) && azimuth_of(place) < right_;
}

bool Strays::is_out_of_view(const Vector2& place) const {
  return std::abs(azimuth_of(place)) > std::max({-left_, right_, usual_view}) + sector_width;
}

double Strays::density(const Echo& echo) const {
  const double view = range_ * std::max(right_ - left_, 1.0);
  return (echo.moves ? movers_ : others_) / (view * std::max(echo.range, own_body));
}

double Strays::recurring(const Echo& echo) const {
  if (!echo.moves || recent_.empty()) return 0;
  double sum = 0;
  for (const Stray& stray : recent_) {
    const double rates = squared(person_rates) + squared(echo.ground_std);
    if (const double by_rate = normal(echo.ground - stray.ground, rates); by_rate > 0) {
      sum += by_rate * normal(echo.azimuth - stray.azimuth, squared(sector_width)) *
             normal(echo.range - stray.range, squared(stray.range / 3 + person_size));
    }
  }
  return sum / (std::max(frames_ - recent_[0].frame, 0.0) + 10) / std::max(echo.range, own_body);
}

// In the first frame every static echo is new.
void Strays::count(double movers, double others, double elapsed) {
  const double gain = std::max(1 / (++frames_ + 1), std::min(elapsed / fixture_memory, 0.5));
  movers_ += gain * (std::max(movers, least_strays) - movers_);
  if (frames_ > 1) others_ += gain * (std::max(others, least_strays) - others_);
}

void Strays::remember(const Vector2& place, double ground) {
  if (recent_.size() == most_remembered) recent_.erase(recent_.begin());
  recent_.push_back({place.norm(), azimuth_of(place), ground, frames_});
}

}  // namespace hlvm::scene
