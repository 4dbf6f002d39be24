#include "scene/point.hpp"

#include "scene/constants.hpp"

namespace hlvm::scene {

Echo::Echo(const Point& point) : Point(point) {
  const double across = known_or(azimuth, 0), up = known_or(elevation, 0);
  outward = {std::sin(across), std::cos(across)};
  direction << outward * std::cos(up), std::sin(up);
  place = range * direction.head<2>();
  along_std = root_of_squares(known_or(range_std, usual_range_std), least_place_std);
  const double angle_std = root_of_squares(known_or(azimuth_std, usual_angle_std), least_angle_std);
  across_std = root_of_squares(range * angle_std, least_place_std);
}

Matrix2 Echo::noise() const { return oriented(outward, squared(along_std), squared(across_std)); }

double normal(double offset, double variance) {
  const double distance = squared(offset) / variance;
  return distance > farthest ? 0 : std::exp(-distance / 2) / std::sqrt(2 * pi * variance);
}

double normal(const Vector2& offset, const Matrix2& covariance) {
  const double distance = offset.dot(covariance.inverse() * offset);
  if (!(distance < farthest)) return 0;
  return std::exp(-distance / 2) / (2 * pi * std::sqrt(covariance.determinant()));
}

}  // namespace hlvm::scene
