#include "robust/background.hpp"

#include <algorithm>

namespace hlvm::robust {
namespace {

// A residual has nothing along its own steering vector, so it is worth no degree of freedom at
// that angle and nearly a whole one far from it. This stands for both.
constexpr double residual_dof = 0.3;

}  // namespace

Background::Background(const Geometry& geometry, const Grid& inside, const Grid& outside,
                       Index bins, Tasks& tasks)
    : N(std::ssize(geometry.positions)),
      K(bins),
      capacity(std::max<Index>(1, (K - N) / 2)),
      geometry_(geometry),
      tasks_(tasks),
      z_(N, K),
      e_(N, K),
      white_(N, K),
      weight_(padded(K)),
      lost_dof_(K),
      evidence_(padded(K)),
      role_(K),
      S_(N, N),
      whitener_(N),
      whole_(N),
      beams_(inside),
      estimator_(geometry, inside, outside),
      column_(N),
      steering_(N) {}

Inspection Background::load(MatrixView window) {
  const Inspection found = inspect(window);
  if (found.status != Status::ok) return found;
  for (Index i = 0; i < N; ++i) {
    const Complex correction = 1.0 / geometry_.gains[i];
    for (Index k = 0; k < K; ++k) z_.set(i, k, window(i, k) * (1 / found.scale) * correction);
  }
  e_ = z_;
  altered_.clear();
  set_aside_only({});
  update_scatter();
  const bool usable =
      whole_.compute(S_) && S_.trace().real() * whole_.inverse_trace() / double(N) < max_condition;
  return {usable ? Status::ok : Status::singular, found.scale};
}

void Background::power(Reals& out) const {
  for (Index k = 0; k < K; k += Pack::width) z_.energy(k).store(&out[k]);
}

void Background::assign(Index k, Role role, double weight, double lost_dof) {
  members_ += (role == Role::member) - is_member(k);
  dof_ += lost_dof_[k] - lost_dof;
  role_[k] = role;
  weight_[k] = weight;
  lost_dof_[k] = lost_dof;
}

void Background::set_aside_only(std::span<const Index> bins) {
  for (const Index k : altered_) {
    for (Index i = 0; i < N; ++i) e_.set(i, k, z_(i, k));
  }
  altered_.clear();
  std::ranges::fill(role_, Role::member);
  std::ranges::fill(lost_dof_, 0.0);
  std::fill_n(weight_.begin(), K, 1.0);
  members_ = K;
  dof_ = double(K - N + 1);
  for (const Index k : bins) assign(k, Role::set_aside, 0, 1);
  scatter_stale_ = true;
}

void Background::admit(Index k) {
  update_scatter();
  z_.get_column(k, column_);
  S_.noalias() += column_.lazyProduct(column_.adjoint());
  assign(k, Role::member, 1, 0);
  estimator_holds_S_ = false;
}

void Background::explain(const Echo& echo) {
  subtract(echo, 1);
  assign(echo.bin, Role::explained, echo.weight, 1 - echo.weight * residual_dof);
}

void Background::explain_in_part(const Echo& echo) {
  subtract(echo, 1 / (1 + echo.residual));
  assign(echo.bin, Role::explained, echo.weight, 1 - echo.weight);
}

void Background::subtract(const Echo& echo, double share) {
  z_.get_column(echo.bin, column_);
  steer(geometry_.positions, echo.sine, steering_);
  column_ -= (share * echo.amplitude) * steering_;
  e_.set_column(echo.bin, column_);
  altered_.push_back(echo.bin);
  scatter_stale_ = true;
}

const Reals& Background::scan() {
  tasks_.checkpoint();
  update_scatter();
  if (!whitener_.compute(S_)) throw Collapsed{};
  whitener_.apply(z_, white_);
  beams_.aim(whitener_);
  const double path_length = beams_.path_length();

  for (Index k = 0; k < K; k += Pack::width) {
    if (k % 1024 == 1024 - Pack::width) tasks_.checkpoint();
    const Pack q = white_.energy(k), x = beams_.peak_power(white_, k);
    // Sherman and Morrison take a member out of S.
    const Pack member = Pack::load(&weight_[k]), rest = max(Pack(1.0) - q, 1e-15);
    const Pack slack = where_less(member, 0.5, Pack(1.0) / (q + 1.0), rest);
    const Pack match = where_less(member, 0.5, x * slack, x / (x + rest));
    bin_evidence({match, slack, Pack(dof_) - member}, path_length, N).store(&evidence_[k]);
  }
  return evidence_;
}

void Background::sparsest_output(Reals& out) const {
  // Every filter's output has unit energy, so the sparsest keeps least when it is clipped.
  const double clip = 1.0 / double(K);
  double least = 2;
  const auto consider = [&](auto tile_power, Index count) {
    for (Index first = 0; first < count; first += tile) {
      std::array<Pack, tile> kept{};
      for (Index k = 0; k < K; k += Pack::width) {
        const auto outputs = tile_power(k, first);
        for (Index t = 0; t < tile; ++t) kept[t] += min(norm(outputs[t]), clip);
      }
      for (Index t = 0; t < std::min(tile, count - first); ++t) {
        if (!(sum(kept[t]) < least)) continue;
        least = sum(kept[t]);
        for (Index k = 0; k < K; k += Pack::width) norm(tile_power(k, first)[t]).store(&out[k]);
      }
    }
  };
  // The beams find echoes that fit the model. Row i of the whitened data is channel i with the i
  // strongest sources nulled, which finds echoes that do not.
  consider([&](Index k, Index n) { return beams_.outputs(white_, k, n); }, beams_.size());
  consider(
      [&](Index k, Index i) {
        std::array<ComplexPack, tile> rows;
        for (Index t = 0; t < tile; ++t) rows[t] = white_.load(i + t, k);
        return rows;
      },
      N);
}

double Background::evidence(Index k) {
  leave_out(k);
  return estimator_.evidence(column_);
}

Echo Background::estimate(Index k) {
  leave_out(k);
  return estimator_.estimate(k, column_);
}

double Background::evidence_at(double sine, Index count) {
  steer(geometry_.positions, sine, steering_);
  whole_.apply(steering_, column_);
  const double ratio = estimator_.gain(steering_) / column_.squaredNorm();
  return common_angle_evidence(ratio, estimator_.path_length(), count, K, N);
}

void Background::update_scatter() {
  if (!scatter_stale_) return;
  weighted_scatter(e_, weight_, S_);
  scatter_stale_ = estimator_holds_S_ = false;
}

// Gives the estimator the scatter matrix without bin k, and leaves z_k in column_.
void Background::leave_out(Index k) {
  tasks_.checkpoint();
  update_scatter();
  if (role_[k] != Role::set_aside) {
    e_.get_column(k, column_);
    steering_ = weight_[k] * column_;
    R_.noalias() = S_ - steering_.lazyProduct(column_.adjoint());
    estimator_.set_background(R_, dof_ + lost_dof_[k] - 1);
  } else if (!estimator_holds_S_) {
    estimator_.set_background(S_, dof_);
  }
  estimator_holds_S_ = role_[k] == Role::set_aside;
  z_.get_column(k, column_);
}

Bins strongest(const Background& background, const Reals& score, double floor, Index most,
               bool members_only) {
  Bins bins;
  std::vector<double> scores;
  bins.reserve(background.K);
  scores.reserve(background.K);
  for (Index k = 0; k < background.K; ++k) {
    if (!(score[k] > floor) || (members_only && !background.is_member(k))) continue;
    bins.push_back(k);
    scores.push_back(score[k]);
  }
  if (std::ssize(bins) <= most) return bins;
  std::ranges::nth_element(scores, scores.begin() + most - 1, std::greater{});
  const double cut = scores[most - 1];
  Index ties = std::count(scores.begin(), scores.begin() + most, cut);
  std::erase_if(bins, [&](Index k) { return score[k] < cut || (score[k] == cut && ties-- <= 0); });
  return bins;
}

}  // namespace hlvm::robust
