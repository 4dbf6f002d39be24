#include "scene/filter.hpp"

#include <algorithm>
#include <utility>

#include "scene/constants.hpp"
#include "scene/grouping.hpp"

namespace hlvm::scene {
namespace {

using Eigen::Matrix4d;

constexpr double negligible = 1e-6;  // as a mode's weight

// What a velocity that gains this variance over a time, evenly, does to a state.
Matrix4d wander(double variance, double time) {
  const Matrix2 unit = variance * Matrix2::Identity();
  Matrix4d noise;
  noise << unit * time * time / 3, unit * time / 2, unit * time / 2, unit;
  return noise;
}

// The greater and the lesser eigenvalue, and the direction of the greater.
struct Axes {
  explicit Axes(const Matrix2& covariance) {
    const double half = (covariance(0, 0) - covariance(1, 1)) / 2;
    const double radius = root_of_squares(half, covariance(0, 1));
    const double angle = std::atan2(covariance(0, 1), half) / 2;
    variances = Vector2(radius, -radius).array() + covariance.trace() / 2;
    along = {std::cos(angle), std::sin(angle)};
  }

  Vector2 variances, along;
};

double angle_variance(const Echo& echo) {
  return squared(echo.across_std / std::max(echo.range, least_place_std));
}

}  // namespace

// A frame's echoes of one body, as one measurement.
struct Filter::Summary {
  Vector2 place = Vector2::Zero();
  Matrix2 noise = Matrix2::Zero(), scatter = Matrix2::Zero();  // of one echo
  double count = 0;                                            // of independent ones
  // The velocity along the mean line of sight, and across it if the rates' slope tells that.
  Vector2 sight = Vector2::Zero();
  double rate = unknown, rate_noise = 0, rate_count = 0;
  double crossing = unknown, crossing_noise = 0;
};

double Filter::Belief::see_place(const Vector2& place, const Matrix2& noise) {
  const Vector2 offset = place - mean.head<2>();
  const Matrix2 total = covariance.topLeftCorner<2, 2>() + noise, inverse = total.inverse();
  const Eigen::Matrix<double, 4, 2> gain = covariance.leftCols<2>() * inverse;
  mean += gain * offset;
  covariance -= gain * total * gain.transpose();
  return -(offset.dot(inverse * offset) + std::log(total.determinant())) / 2;
}

double Filter::Belief::see_velocity(const Vector2& along, double speed, double variance) {
  const Eigen::Vector4d shared = covariance.rightCols<2>() * along;
  const double offset = speed - along.dot(mean.tail<2>());
  const double total = along.dot(shared.tail<2>()) + variance;
  mean += shared * offset / total;
  covariance -= shared * shared.transpose() / total;
  return -(squared(offset) / total + std::log(total)) / 2;
}

// Things farther off are faster, as a rule: hands, then people, then cars.
Filter::Filter(const Echoes& echoes) {
  const Echo& top = *echoes[0];
  const double rate = known_or(top.ground, 0);
  const double unseen = top.is_static() ? 0 : std::min(top.range / 4, 10.0) / (1 + std::abs(rate));
  const double speed = swerve_speed + std::abs(rate) / 2 + unseen;
  now_.mean << top.place, rate * top.outward;
  now_.covariance.diagonal() << 1e3, 1e3, squared(speed), squared(speed);
  extent_ = body() / 4, rate_spread_ = squared(person_rates / 2);
  modes_.fill({0, now_, extent_, rate_spread_});
  modes_[cruise].weight = 1;
  update(echoes, 0);
}

bool Filter::is_vehicle() const { return driven_ > coasting_time || is_fast(); }

Vector2 Filter::heading() const { return (is_fast() ? velocity() : course_).normalized(); }

bool Filter::is_fast() const {
  const double doubt = std::sqrt(now_.covariance.bottomRightCorner<2, 2>().trace());
  const double outward = std::abs(velocity().dot(place().normalized()));
  return std::max(velocity().norm() - 2 * doubt, outward) > vehicle_speed;
}

double Filter::heading_std() const {
  const Vector2 aside = right_of(heading()) / std::max(velocity().norm(), vehicle_speed);
  return std::sqrt(aside.dot(now_.covariance.bottomRightCorner<2, 2>() * aside));
}

// The extent that its kind may have. Beside the radar, what is seen is a part of a body.
Matrix2 Filter::body() const {
  if (is_vehicle()) {
    const double speed = velocity().norm();
    return oriented(heading(), squared(vehicle_gap(speed) / 2), squared(vehicle_width / 3));
  }
  return squared(std::min(person_size, place().norm() / 2) * 2 / 3) * Matrix2::Identity();
}

void Filter::predict(const Step& step) {
  const double time = step.elapsed;
  const Matrix2 rotation = step.rotation();
  const auto moved = [&](const Belief& from, double kept) {
    Matrix4d transition;
    transition << rotation, rotation * time * (1 + kept) / 2, Matrix2::Zero(), rotation * kept;
    Belief next{transition * from.mean, transition * from.covariance * transition.transpose()};
    next.mean.head<2>() -= rotation * step.shift;
    next.covariance.topLeftCorner<2, 2>() += step.error_at(next.mean.head<2>());
    return next;
  };
  const auto with = [](Belief belief, const Matrix4d& noise) {
    belief.covariance += noise;
    return belief;
  };
  const Matrix4d jolt = wander(squared(swerve_speed) * std::max(swerve_rate * time, 1.0), time);
  const double sway = squared(slowest_mover / 2) * time, tremor = squared(usual_rate_std);
  const Matrix4d fidget = Eigen::Vector4d(sway, sway, tremor, tremor).asDiagonal();
  const Belief cruising = with(moved(going_, 1), wander(cruise_noise * time, time));
  const Belief resting = with(moved(resting_, 0), fidget);
  Belief halting = with(moved(going_, 0), fidget);
  const Vector2 stride = going_.mean.tail<2>() * time;
  halting.covariance.topLeftCorner<2, 2>() += stride * stride.transpose() / 12;

  course_ = rotation * course_, extent_ = rotation * extent_ * rotation.transpose();
  const double change = -std::expm1(-swerve_rate * time), goes = 1 - standing_;
  const double steady = (1 - change) * (1 - glint_share), glints = (1 - change) * glint_share;
  const double halts = is_fast() ? 0 : change / 2;
  const double limbs = squared(std::min(velocity().norm(), vehicle_speed) + person_rates);
  modes_[cruise] = {goes * steady, cruising, extent_, rate_spread_};
  modes_[swerve] = {goes * (change - halts), with(cruising, jolt), extent_, rate_spread_};
  modes_[start] = {standing_ * change, with(resting, jolt / 4), extent_, rate_spread_};
  modes_[glint] = {goes * glints, cruising, extent_ + body(), limbs};
  modes_[stand] = {standing_ * steady, resting, extent_, 0};
  modes_[halt] = {goes * halts, halting, extent_, 0};
  modes_[standing_glint] = {standing_ * glints, resting, extent_ + body(), limbs};
  merge();
}

void Filter::stop() {
  modes_[cruise].weight = modes_[swerve].weight = modes_[glint].weight = 0;
  modes_[halt].weight += std::numeric_limits<double>::epsilon();
  merge();
}

// Modes that have no weight at all count alike.
Filter::Belief Filter::merged(std::span<const Mode> modes) {
  const auto weight = [](const Mode& mode) { return std::max(mode.weight, 1e-100); };
  Belief sum;
  double total = 0;
  for (const Mode& mode : modes) sum.mean += weight(mode) * mode.belief.mean, total += weight(mode);
  sum.mean /= total;
  for (const Mode& mode : modes) {
    const Eigen::Vector4d offset = mode.belief.mean - sum.mean;
    sum.covariance += weight(mode) / total * (mode.belief.covariance + offset * offset.transpose());
  }
  sum.covariance = (sum.covariance + sum.covariance.transpose()).eval() / 2;
  return sum;
}

void Filter::merge() {
  double total = 0;
  for (const Mode& mode : modes_) total += mode.weight;
  for (Mode& mode : modes_) mode.weight /= total;
  standing_ = modes_[stand].weight + modes_[halt].weight + modes_[standing_glint].weight;
  going_ = merged(std::span(modes_).first(stand)),
  resting_ = merged(std::span(modes_).subspan(stand));
  now_ = merged(std::array{Mode{1 - standing_, going_}, Mode{standing_, resting_}});
}

double Filter::rate_offset(const Echo& echo) const {
  return folded(echo.ground - velocity().dot(echo.direction.head<2>()), echo.span);
}

double Filter::likelihood(const Echo& echo) const {
  const Matrix2 noise = echo.noise();
  const Vector2 u = echo.direction.head<2>();
  const double offset = rate_offset(echo);
  const double swept = squared(velocity().dot(right_of(u))) * angle_variance(echo);
  double sum = 0;
  for (const auto& [weight, belief, extent, rate_spread] : modes_) {
    if (weight < negligible) continue;
    const auto& [mean, covariance] = belief;
    const double by_rate = !known(offset)
                               ? 1
                               : normal(offset + u.dot(velocity() - mean.tail<2>()),
                                        u.dot(covariance.bottomRightCorner<2, 2>() * u) +
                                            rate_spread + squared(echo.ground_std) + swept);
    if (by_rate == 0) continue;
    sum += weight * by_rate *
           normal(echo.place - mean.head<2>(), covariance.topLeftCorner<2, 2>() + extent + noise);
  }
  return sum;
}

double Filter::reach(const Vector2& direction) const {
  const Matrix2 widest = modes_[swerve].belief.covariance.topLeftCorner<2, 2>() +
                         now_.covariance.topLeftCorner<2, 2>() + modes_[glint].extent;
  return 4 * std::sqrt(direction.dot(widest * direction));
}

// A place goes by the echoes' amplitudes. A rate goes by their powers, so that limbs count little.
Filter::Summary Filter::summary_of(const Echoes& echoes) const {
  const auto share = [&](const Echo* echo) { return known_or(echo->power / echoes[0]->power, 1); };
  Summary seen;
  double total = 0, squares = 0;
  for (const Echo* echo : echoes) {
    const double weight = std::sqrt(share(echo));
    seen.place += weight * echo->place, seen.noise += weight * echo->noise();
    total += weight, squares += squared(weight);
  }
  seen.place /= total, seen.noise /= total;
  seen.count = std::min(squared(total) / squares, most_independent);
  for (const Echo* echo : echoes) {
    const Vector2 offset = echo->place - seen.place;
    seen.scatter += std::sqrt(share(echo)) / total * offset * offset.transpose();
  }

  double offset = 0, blur = 0;
  total = squares = 0;
  for (const Echo* echo : echoes) {
    if (!known(echo->ground)) continue;
    const double weight = share(echo);
    seen.sight += weight * echo->direction.head<2>(), offset += weight * rate_offset(*echo);
    seen.rate_noise += weight * squared(echo->ground_std), blur += weight * angle_variance(*echo);
    total += weight, squares += squared(weight);
  }
  if (total == 0) return seen;
  seen.sight /= total, offset /= total, blur /= total;
  const Vector2 right = right_of(seen.sight);
  const double sweep =
      squared(velocity().dot(right)) + right.dot(now_.covariance.bottomRightCorner<2, 2>() * right);
  seen.rate = velocity().dot(seen.sight) + offset;
  seen.rate_noise = seen.rate_noise / total + sweep * blur;
  seen.rate_count = std::min(squared(total) / squares, most_independent);

  // The rates of a rigid body change with direction, by its velocity across the line of sight.
  double width = 0, slope = 0, misfit = 0;
  for (const Echo* echo : echoes) {
    if (!known(echo->ground)) continue;
    const double aside = right.dot(echo->direction.head<2>()), apart = rate_offset(*echo) - offset;
    const double weight = share(echo) / total;
    width += weight * squared(aside), slope += weight * aside * apart,
        misfit += weight * squared(apart);
  }
  if (std::ssize(echoes) >= rigid_points && width > 9 * blur) {
    seen.crossing = velocity().dot(right) + slope / width;
    seen.crossing_noise = (misfit - squared(slope) / width + seen.rate_noise) / width;
  }
  return seen;
}

double Filter::see(const Summary& seen, Mode& mode) {
  double log_density = mode.belief.see_place(seen.place, (mode.extent + seen.noise) / seen.count);
  if (known(seen.rate)) {
    const double variance = mode.rate_spread + seen.rate_noise / seen.rate_count;
    log_density += mode.belief.see_velocity(seen.sight, seen.rate, variance);
  }
  if (known(seen.crossing)) {
    log_density += mode.belief.see_velocity(right_of(seen.sight), seen.crossing,
                                            seen.crossing_noise + squared(swerve_speed / 2));
  }
  return log_density;
}

void Filter::update(const Echoes& echoes, double elapsed) {
  const Summary seen = summary_of(echoes);
  std::array<double, mode_count> logs;
  for (size_t m = 0; m < modes_.size(); ++m) {
    logs[m] = modes_[m].weight > 0 ? std::log(modes_[m].weight) + see(seen, modes_[m]) : -1e300;
  }
  const double most = std::ranges::max(logs);
  for (size_t m = 0; m < modes_.size(); ++m) modes_[m].weight = std::exp(logs[m] - most);
  merge();
  if (is_fast()) driven_ += elapsed, course_ = velocity();
  learn(seen, std::max(1 / (++updates_ + 1), std::min(elapsed / habit_memory, 0.5)));
}

// A step of EM: what the new state leaves of the echoes, beyond their noise, is the body's own.
void Filter::learn(const Summary& seen, double gain) {
  const Vector2 offset = seen.place - place();
  // A filter that lags must not learn that its body is large, or it would never catch up. So only
  // the part of the offset that changes from frame to frame counts.
  const Vector2 change = offset - std::exchange(last_offset_, offset);
  const Matrix2 astray =
      change * change.transpose() / 2 + now_.covariance.topLeftCorner<2, 2>() - seen.noise;
  const Matrix2 left = seen.scatter + astray / std::max(astray.trace() / body().trace(), 1.0);
  const Axes axes(extent_ + gain * (left - extent_));
  const Vector2 variances =
      axes.variances.cwiseMax(squared(least_place_std)).cwiseMin(squared(vehicle_length) / 12);
  extent_ = oriented(axes.along, variances(0), variances(1));
  if (!known(seen.rate)) return;
  const double unexplained =
      squared(seen.rate - velocity().dot(seen.sight)) +
      seen.sight.dot(now_.covariance.bottomRightCorner<2, 2>() * seen.sight) -
      seen.rate_noise / seen.rate_count;
  rate_spread_ += gain * (unexplained - rate_spread_);
  rate_spread_ = std::max(rate_spread_, squared(usual_rate_std));
}

Vector2 Filter::size() const { return (12 * Axes(extent_).variances).cwiseSqrt(); }

double Filter::half_size(const Vector2& direction) const {
  return std::sqrt(3 * direction.dot(extent_ * direction));
}

}  // namespace hlvm::scene
