#include "robust/background.hpp"

#include <algorithm>
#include <numeric>

#include "robust/most_clipped.hpp"
#include "robust/texture.hpp"

namespace hlvm::robust {
namespace {

// A residual has nothing along its own steering vector, so it is worth no degree of freedom at
// that angle and nearly a whole one far from it. This stands for both.
constexpr double residual_dof = 0.3;
// Of Tyler's iteration: on the whole window, and from there whenever bins change their roles.
constexpr int first_passes = 8, later_passes = 2;
// Fixed beams this many grid steps apart lose about 1 dB between them.
constexpr Index fixed_stride = 4;

}  // namespace

Background::Background(const Geometry& geometry, Model bin_model, const Grid& inside,
                       const Grid& outside, Index bins, Tasks& tasks)
    : model(bin_model),
      N(std::ssize(geometry.positions)),
      K(bins),
      capacity(std::max<Index>(1, (K - N) / 2)),
      geometry_(geometry),
      tasks_(tasks),
      z_(N, K),
      e_(N, K),
      white_(N, K),
      trust_(padded(K)),
      weight_(padded(K)),
      log_share_(padded(K)),
      lost_dof_(K),
      evidence_(padded(K)),
      unit_(padded(K), 1.0),
      role_(K),
      S_(N, N),
      whitener_(N),
      beams_(inside),
      fixed_(N, (inside.steering.cols() + fixed_stride - 1) / fixed_stride),
      fixed_output_(fixed_.cols(), K),
      estimator_(geometry, model, inside, outside),
      column_(N),
      steering_(N) {
  for (Index n = 0; n < fixed_.cols(); ++n) {
    inside.steering.get_column(n * fixed_stride, column_);
    fixed_.set_column(n, column_);
  }
  if (MirrorBeams::suit(geometry.positions, geometry.inside))
    mirror_.emplace(geometry.positions, geometry.inside);
}

Status Background::load(MatrixView window) {
  const auto [status, scale] = inspect(window);
  if (status != Status::ok) return status;
  window_unit_ = scale;
  z_.assign(window, scale, geometry_.gains);
  altered_.clear();
  set_aside_only({});
  if (model == Model::compound) {
    std::ranges::fill(unit_, 1.0);
    for (Index k = 0; k < K; k += Pack::width) {
      (Pack::load(&trust_[k]) / max(z_.energy(k), 1e-300)).store(&weight_[k]);
    }
    divide_by_scales();
  }
  e_ = z_;
  weighted_scatter(e_, weight_, S_);
  if (!whitener_.compute_if_usable(S_)) return Status::singular;
  if (model == Model::compound) {
    fit_scales(first_passes);
    divide_by_scales();
    e_ = z_;
    for (Index k = 0; k < K; ++k) evidence_[k] = 2 * std::log(unit_[k]);
    share_by_texture({evidence_.data(), size_t(K)}, N, log_share_);
  }
  scatter_stale_ = model == Model::compound;
  estimator_holds_S_ = false;
  return Status::ok;
}

// Tyler's iteration: a bin's scale is its whitened power, so that all bins weigh alike in S.
void Background::fit_scales(int passes) {
  const double leverage = double(N) / std::reduce(trust_.begin(), trust_.end());
  for (int pass = 0; pass < passes; ++pass) {
    tasks_.checkpoint();
    if (!whitener_.compute(S_)) throw Collapsed{};
    whitener_.apply(e_, white_);
    for (Index k = 0; k < K; k += Pack::width) {
      (Pack::load(&trust_[k]) * leverage / max(white_.energy(k), 1e-300)).store(&weight_[k]);
    }
    weighted_scatter(e_, weight_, S_);
  }
}

// Moves the weights into z, which leaves S as it is.
void Background::divide_by_scales() {
  for (Index k = 0; k < K; k += Pack::width) {
    const Pack root = sqrt(max(Pack::load(&weight_[k]), 1e-300));
    for (Index i = 0; i < N; ++i) z_.store(i, k, z_.load(i, k) * root);
    (Pack::load(&unit_[k]) / root).store(&unit_[k]);
  }
  weight_ = trust_;
}

void Background::power(Reals& out) const {
  for (Index k = 0; k < K; k += Pack::width) z_.energy(k).store(&out[k]);
}

void Background::assign(Index k, Role role, double trust, double lost_dof) {
  members_ += (role == Role::member) - is_member(k);
  dof_ += lost_dof_[k] - lost_dof;
  role_[k] = role;
  trust_[k] = weight_[k] = trust;
  lost_dof_[k] = lost_dof;
}

void Background::set_aside_only(std::span<const Index> bins) {
  for (const Index k : altered_) {
    for (Index i = 0; i < N; ++i) e_.set(i, k, z_(i, k));
  }
  altered_.clear();
  std::ranges::fill(role_, Role::member);
  std::ranges::fill(lost_dof_, 0.0);
  std::fill_n(trust_.begin(), K, 1.0);
  weight_ = trust_;
  members_ = K;
  dof_ = double(K - N + 1);
  scatter_stale_ = true;
  for (const Index k : bins) set_aside(k);
}

void Background::set_aside(Index k) {
  assign(k, Role::set_aside, 0, 1);
  scatter_stale_ = true;
}

void Background::admit(Index k) {
  assign(k, Role::member, 1, 0);
  estimator_holds_S_ = false;
  scatter_stale_ |= model == Model::compound;
  if (scatter_stale_) return;
  z_.get_column(k, column_);
  S_.noalias() += column_.lazyProduct(column_.adjoint());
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
  if (mirror_) mirror_->aim(whitener_, beams_);
  const double path_length = beams_.path_length();

  for (Index k = 0; k < K; k += Pack::width) {
    if (k % 1024 == 1024 - Pack::width) tasks_.checkpoint();
    const Pack q = white_.energy(k);
    const Pack x = mirror_ ? mirror_->peak_power(white_, k) : beams_.peak_power(white_, k);
    // Sherman and Morrison take a member out of S.
    const Pack member = Pack::load(&trust_[k]), w = Pack::load(&weight_[k]);
    const Pack rest = max(Pack(1.0) - w * q, 1e-15);
    const Pack slack = where_less(member, 0.5, Pack(1.0) / (q + 1.0), rest);
    const Pack match = where_less(member, 0.5, x * slack, w * x / (w * x + rest));
    const Pack dof = where_less(member, 0.5, dof_ * efficiency(), dof_ - 1);
    const Pack evidence = bin_evidence(model, {match, slack, dof}, path_length, N);
    (evidence + Pack::load(&log_share_[k])).store(&evidence_[k]);
  }
  return evidence_;
}

double Background::telling_outputs(Reals& sparsest, Reals& faintest) {
  // Adaptive beams find echoes that fit the model, but cancel a crowd with the interference and so
  // fill its empty bins. Fixed beams do not. Row i of the whitened data is channel i with the i
  // strongest sources nulled, which finds echoes that fit no model.
  form_fixed_beams();
  MostClipped sparse(K, 1.0, sparsest), faint(K, 0.1, faintest);
  sparse.consider(beams_.size(), [&](Index k, Index n) {
    if (k == 1024) tasks_.checkpoint();
    return beams_.outputs(white_, k, n);
  });
  for (const Columns* outputs : {&fixed_output_, &white_}) {
    sparse.consider_rows(*outputs);
    faint.consider_rows(*outputs);
  }
  return sparse.kept();
}

// Each with unit energy.
void Background::form_fixed_beams() {
  for (Index n = 0; n < fixed_.cols(); n += tile) {
    if (K > 1024) tasks_.checkpoint();
    std::array<Pack, tile> energy;
    energy.fill(0.0);
    for (Index k = 0; k < K; k += Pack::width) {
      const auto outputs = adjoint_tile(fixed_, n, z_, k, N);
      for (Index t = 0; t < tile; ++t) {
        fixed_output_.store(n + t, k, outputs[t]);
        energy[t] += norm(outputs[t]);
      }
    }
    for (Index t = 0; t < tile; ++t) {
      const Pack shrink = 1 / std::sqrt(std::max(sum(energy[t]), 1e-300));
      for (Index k = 0; k < K; k += Pack::width) {
        fixed_output_.store(n + t, k, fixed_output_.load(n + t, k) * shrink);
      }
    }
  }
}

double Background::evidence(Index k) {
  leave_out(k);
  return estimator_.evidence(column_) + log_share_[k];
}

Echo Background::estimate(Index k) {
  leave_out(k);
  Echo echo = estimator_.estimate(k, column_);
  echo.evidence += log_share_[k];
  return echo;
}

Background::Gain Background::gain(double sine) {
  give_S_to_estimator();
  steer(geometry_.positions, sine, steering_);
  return {estimator_.gain(steering_), estimator_.path_length()};
}

void Background::update_scatter() {
  if (!scatter_stale_) return;
  weight_ = trust_;
  weighted_scatter(e_, weight_, S_);
  if (model == Model::compound) fit_scales(later_passes);
  scatter_stale_ = estimator_holds_S_ = false;
}

void Background::give_S_to_estimator() {
  update_scatter();
  if (!estimator_holds_S_) estimator_.set_background(S_, dof_ * efficiency());
  estimator_holds_S_ = true;
}

// Gives the estimator the scatter matrix without bin k, and leaves z_k in column_.
void Background::leave_out(Index k) {
  tasks_.checkpoint();
  update_scatter();
  if (role_[k] != Role::set_aside) {
    e_.get_column(k, column_);
    steering_ = weight_[k] * column_;
    R_.noalias() = S_ - steering_.lazyProduct(column_.adjoint());
    estimator_.set_background(R_, (dof_ + lost_dof_[k] - 1) * (is_member(k) ? 1 : efficiency()));
    estimator_holds_S_ = false;
  } else {
    give_S_to_estimator();
  }
  z_.get_column(k, column_);
}

Bins strongest(const Background& background, const Reals& score, double floor, Index most,
               bool members_only) {
  // Written without branches, which would be taken at random.
  Bins bins(background.K);
  std::vector<double> scores(background.K);
  size_t count = 0;
  for (Index k = 0; k < background.K; ++k) {
    bins[count] = k;
    scores[count] = score[k];
    const bool above = score[k] > floor, member = background.is_member(k);
    count += above & (!members_only | member);
  }
  bins.resize(count);
  scores.resize(count);
  if (most == 1 && count > 1) return {bins[std::ranges::max_element(scores) - scores.begin()]};
  if (std::ssize(bins) <= most) return bins;
  std::ranges::nth_element(scores, scores.begin() + most - 1, std::greater{});
  const double cut = scores[most - 1];
  Index ties = std::count(scores.begin(), scores.begin() + most, cut);
  count = 0;
  for (const Index k : bins) {
    bins[count] = k;
    const bool above = score[k] > cut, tied = score[k] == cut && ties-- > 0;
    count += above | tied;
  }
  bins.resize(count);
  return bins;
}

}  // namespace hlvm::robust
