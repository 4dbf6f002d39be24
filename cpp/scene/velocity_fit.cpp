#include "scene/velocity_fit.hpp"

#include <algorithm>
#include <map>
#include <numeric>
#include <random>

#include "scene/constants.hpp"

namespace hlvm::scene {
namespace {

constexpr Index most_judges = 128;
constexpr int most_rounds = 12, most_folds = 3;
// A first guess of the noise counts as this many points, and the frames before as at most so many.
constexpr double guess_count = 3, remembered_count = 100;

// It only keeps the normal equations regular where the points say nothing.
Matrix3 vague_information() {
  return Vector3(1 / squared(fastest_speed), 1 / squared(fastest_speed), 0.1).asDiagonal();
}

// The square of the velocity across the line of sight, in the angles that are measured.
double sweep(const Echo& echo, const Vector3& velocity) {
  return known(echo.elevation) ? velocity.squaredNorm() - squared(velocity.dot(echo.direction))
                               : squared(velocity.head<2>().dot(right_of(echo.outward)));
}

std::vector<double> patch_shares(const std::vector<const Echo*>& echoes) {
  std::map<std::pair<double, double>, int> counts;
  std::vector<const int*> patches;
  for (const Echo* echo : echoes) {
    const double band =
        std::floor(std::log1p(patch_growth * echo->range / patch_size) / patch_growth);
    const double per_radian = -std::expm1(-patch_growth * (band + 0.5)) / patch_growth;
    patches.push_back(&++counts[{band, std::round(echo->azimuth * per_radian)}]);
  }
  std::vector<double> shares;
  for (const int* count : patches) shares.push_back(1.0 / *count);
  return shares;
}

// One step towards the likeliest value of a variance that is a part of each point's.
class VarianceStep {
 public:
  VarianceStep(double before, double count) : sum_(before * count), count_(count) {}

  // `share` is that part, and `surprise` the point's squared residual over its variance.
  void add(double now, double share, double surprise) {
    sum_ += share * surprise * now, count_ += share;
  }
  double variance() const { return sum_ / count_; }
  double count() const { return std::min(count_, remembered_count); }

 private:
  double sum_, count_;
};

}  // namespace

double residual(const Echo& echo, const Vector3& velocity) {
  const double expected = -echo.direction.dot(velocity), apart = echo.rate - expected;
  // A static point is folded only if it lies near the end of the axis or beyond.
  return std::abs(expected) > 0.45 * echo.span ? folded(apart, echo.span) : apart;
}

double slowing(const Echo& echo, const Vector3& velocity, double height) {
  if (known(echo.elevation)) return 0;
  const double sine = std::min(height / echo.range, most_elevation);
  return velocity.y() * squared(sine) / (2 * std::max(echo.outward.y(), 0.5));
}

double static_variance(const Echo& echo, const Vector3& velocity, const Noise& noise) {
  const double swept = sweep(echo, velocity);
  const double level = squared(velocity.head<2>().dot(right_of(echo.outward)));
  return squared(known_or(echo.rate_std, 0)) + noise.rate + swept * noise.angle +
         level * squared(known_or(echo.azimuth_std, 0)) +
         std::max(swept - level, 0.0) * squared(known_or(echo.elevation_std, 0)) +
         squared(slowing(echo, velocity, usual_height));
}

VelocityFitter::VelocityFitter(const std::vector<Echo>& echoes, const Noise& noise)
    : noise_(noise) {
  double slowest = fastest_speed, fastest = -fastest_speed;
  for (const Echo& echo : echoes) {
    if (!known(echo.rate) || !known(echo.azimuth)) continue;
    echoes_.push_back(&echo);
    slowest = std::min(slowest, echo.rate), fastest = std::max(fastest, echo.rate);
  }
  mover_density_ = 1 / std::max(fastest - slowest, vehicle_speed);
  witness_ = patch_shares(echoes_);
  stride_ = std::ssize(echoes_) / most_judges + 1;
  if (noise_.rate_count == 0 && !echoes.empty()) {
    noise_ = {squared(known(echoes[0].rate_std) ? least_rate_std : usual_rate_std),
              squared(known(echoes[0].azimuth_std) ? least_angle_std : usual_angle_std),
              guess_count, guess_count};
  }
}

// A trial goes through two noisy points, so it is judged with twice the errors.
VelocityFitter::Support VelocityFitter::support(const Vector3& velocity) const {
  Support sum;
  for (Index i = 0; i < std::ssize(echoes_); i += stride_) {
    const double variance = 4 * static_variance(*echoes_[i], velocity, noise_);
    const double surprise = squared(residual(*echoes_[i], velocity)) / variance;
    if (surprise > 9) continue;
    const double odds = -(std::log(2 * pi * variance * squared(mover_density_)) + surprise) / 2;
    sum.odds += double(stride_) * witness_[i] * std::max(odds, 0.0);
    sum.witnesses += double(stride_) * witness_[i];
  }
  return sum;
}

// Each trial is the velocity that makes two points static, or three if they have elevations.
Vector3 VelocityFitter::search(const Expectation& expected) const {
  Vector3 best = Vector3::Zero();
  Support most{-1, 0};
  const auto consider = [&](const Vector3& velocity) {
    if (!(velocity.norm() < fastest_speed)) return;
    Support found = support(velocity);
    found.odds += expected.allows(velocity) ? motion_evidence : 0;
    if (found.odds > most.odds) best = velocity, most = found;
  };
  consider(Vector3::Zero());
  consider(expected.velocity);
  if (echoes_.size() < 2) return best;

  std::vector<double> witnesses(witness_.size());
  std::partial_sum(witness_.begin(), witness_.end(), witnesses.begin());
  std::minstd_rand random;
  const auto drawn = [&]() -> const Echo& {
    const double share = double(random()) / double(std::minstd_rand::modulus);
    return *echoes_[std::ranges::lower_bound(witnesses, share * witnesses.back()) -
                    witnesses.begin()];
  };
  const bool has_height = known(echoes_[0]->elevation);
  const auto try_folded_by = [&](int folds) {
    for (int trial = 0; trial < velocity_trials * (1 + has_height); ++trial) {
      if (most.witnesses > 0.9 * witnesses.back()) return;
      Matrix3 directions = Matrix3::Identity();
      Vector3 rates = Vector3::Zero();
      for (int row = 0; row < (trial < velocity_trials ? 2 : 3); ++row) {
        const Echo& echo = drawn();
        directions.row(row) = echo.direction;
        rates(row) = echo.rate + folds * known_or(echo.span, 0);
      }
      if (std::abs(directions.determinant()) > 1e-3) consider(-directions.inverse() * rates);
    }
  };
  try_folded_by(0);
  for (int folds = 1; folds <= most_folds && folds * echoes_[0]->span < fastest_speed; ++folds) {
    if (most.witnesses > witnesses.back() / 2) break;
    try_folded_by(-folds), try_folded_by(folds);
  }
  return best;
}

Fit VelocityFitter::refine(const Vector3& start, bool is_free) const {
  Fit fit{start, Matrix3::Zero(), noise_, std::vector<double>(echoes_.size())};
  for (int round = 0; round < most_rounds; ++round) {
    Matrix3 information = vague_information();
    Vector3 pull = -information * fit.velocity;
    VarianceStep rate(noise_.rate, noise_.rate_count), angle(noise_.angle, noise_.angle_count);
    fit.inliers = 0, fit.evidence = 0;
    for (size_t i = 0; i < echoes_.size(); ++i) {
      const Echo& echo = *echoes_[i];
      const double apart = residual(echo, fit.velocity);
      const double variance = static_variance(echo, fit.velocity, fit.noise);
      const double odds = normal(apart, round == 0 ? 4 * variance : variance) / mover_density_;
      const double chance = fit.static_chance[i] = odds / (odds + 1);
      fit.inliers += chance > 0.5;
      fit.evidence += witness_[i] * std::log((odds + 1) / 2);
      information += chance / variance * echo.direction * echo.direction.transpose();
      pull -= chance / variance * apart * echo.direction;
      // What the fit takes up of a residual is put back.
      const double fitted = is_free * echo.direction.dot(fit.covariance * echo.direction);
      const double surprise = (squared(apart) + std::min(fitted, variance)) / variance;
      const double swept = fit.noise.angle * sweep(echo, fit.velocity);
      rate.add(fit.noise.rate, chance * fit.noise.rate / variance, surprise);
      angle.add(fit.noise.angle, chance * swept / variance, surprise);
    }
    fit.covariance = information.inverse();
    const Vector3 step = is_free * fit.covariance * pull;
    const Noise before = fit.noise;
    fit.velocity += step;
    if (round == 0) continue;
    fit.noise = {std::max(rate.variance(), squared(least_rate_std / 2)), angle.variance(),
                 rate.count(), angle.count()};
    const double change = std::abs(std::log(fit.noise.rate / before.rate)) +
                          std::abs(std::log(fit.noise.angle / before.angle));
    if (step.dot(information * step) < 0.05 && change < 0.2) break;
  }
  // The velocity could have been anywhere among the movers' rates, which counts against it.
  const double room = fit.covariance.topLeftCorner<2, 2>().determinant();
  double witnesses = 0, all = 0;
  double blur = 0;  // the spread of directions that their errors alone would give
  Matrix2 spread = Matrix2::Zero();
  for (size_t i = 0; i < echoes_.size(); ++i) {
    const Echo& echo = *echoes_[i];
    const double variance = squared(echo.across_std / std::max(echo.range, own_body));
    const double weight = fit.static_chance[i] / (variance + squared(usual_angle_std));
    spread += weight * echo.outward * echo.outward.transpose(), blur += weight * variance;
    witnesses += witness_[i] * fit.static_chance[i], all += witness_[i];
  }
  fit.is_determined = fit.inliers >= 3 && spread.determinant() / spread.trace() > 2 * blur;
  fit.is_majority = witnesses > all / 2;
  const double repeats = double(fit.inliers) / std::max(witnesses, 1.0);
  fit.evidence +=
      std::log(std::min(2 * pi * std::sqrt(room) * repeats * squared(mover_density_), 1.0));
  return fit;
}

}  // namespace hlvm::scene
