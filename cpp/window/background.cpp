#include "window/background.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace hlvm::window {

Background::Background(const Job& job, Tasks& tasks)
    : constants(job.constants),
      N(job.windows.channels),
      K(job.windows.bins),
      tested(K - job.training),
      capacity(std::max<Index>(1, (K - N) / 2)),
      job_(job),
      tasks_(tasks),
      z_(N, K),
      e_(N, K),
      white_(N, K),
      scales_(job),
      role_(K),
      S_(N, N),
      view_(job.manifold),
      estimator_(job, scales_.spread(), extent_),
      column_(N),
      work_(N),
      steering_(N) {
  for (Reals* each : {&own_weight_, &weight_, &lost_dof_, &powers_.q, &powers_.x, &evidence_}) {
    each->resize(padded(K));
  }
  if (manifold::MirrorBeams::suit(job.manifold.chart)) mirror_.emplace(job.manifold.chart);
}

Status Background::load(MatrixView window) {
  const auto [status, scale] = inspect(window);
  if (status != Status::ok) return status;
  unit_ = scale;
  z_.assign(window, scale, job_.gains);
  e_ = z_;
  altered_.clear();
  // Where any scale is as likely as another, the answer must not depend on them, nor may the start.
  for (Index k = 0; k < K; k += Pack::width) {
    const Pack start =
        job_.prior_of_evidence() == Prior::unbounded ? Pack(1.0) / max(z_.energy(k), 1e-290) : 1.0;
    where_less(Pack::ramp() + double(k), double(K), start, 0.0).store(&own_weight_[k]);
  }
  set_aside_only({});
  update_scatter();
  if (!view_.set(S_) || !view_.whitener().is_well_conditioned(S_)) return Status::singular;
  view_.whitener().apply(z_, white_);
  learn_scales();
  judge();
  return Status::ok;
}

// The scales and the scatter matrix depend on each other. The passes between the first look and the
// last need no beams.
void Background::learn_scales() {
  powers_.m = dof_ - 1;
  const auto look = [&] {
    measure();
    extent_ = view_.extent();
    scales_.choose_witnesses(powers_, extent_);
  };
  look();
  scales_.read(powers_);
  scales_.learn(powers_.m);
  int pass = 0;
  for (; pass < constants.most_passes && scales_.reweigh(own_weight_, powers_.m); ++pass) {
    set_aside_only({});
    whiten();
    for (Index k = 0; k < K; k += Pack::width) {
      const Pack q = white_.energy(k);
      (q / max(Pack(1.0) - Pack::load(&weight_[k]) * q, 1e-15)).store(&powers_.q[k]);
    }
    scales_.read(powers_);
    scales_.learn(powers_.m);
  }
  // The readings keep the unit of the weights. Where half of the bins are loud, the median of the
  // new witnesses could lie in the other half.
  if (pass > 0) {
    look();
    scales_.learn(powers_.m);
  }
  scales_.compare_neighbours(z_, white_, powers_.m);
  if (job_.prior_of_evidence() == Prior::unbounded) scales_.share_rate(powers_.m);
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
  weight_ = own_weight_;
  members_ = K;
  dof_ = double(K - N + 1);
  scatter_stale_ = true;
  for (const Index k : bins) assign(k, Role::set_aside, 0, 1);
}

void Background::admit(Index k) {
  assign(k, Role::member, own_weight_[k], 0);
  estimator_holds_S_ = false;
  if (scatter_stale_) return;
  z_.get_column(k, column_);
  work_ = weight_[k] * column_;
  S_.noalias() += work_.lazyProduct(column_.adjoint());
}

void Background::explain(const Echo& echo, double dof) {
  z_.get_column(echo.bin, column_);
  for (const manifold::Wave& wave : echo.waves) {
    const double left = 1 / std::sqrt(std::max(echo.noise.sinr(wave), 1.0));
    job_.manifold.steer(wave.direction, steering_);
    for (Index i = 0; i < N; ++i) column_(i) -= (1 - left) * wave.amplitude * steering_[i];
  }
  e_.set_column(echo.bin, column_);
  altered_.push_back(echo.bin);
  assign(echo.bin, Role::explained, echo.trust / echo.noise.scale, 1 - echo.trust * dof);
  scatter_stale_ = true;
}

const Reals& Background::scan() {
  whiten();
  measure();
  judge();
  return evidence_;
}

void Background::whiten() {
  tasks_.checkpoint();
  update_scatter();
  if (!view_.set(S_)) throw Collapsed{};
  view_.whitener().apply(z_, white_);
}

// Each bin's q and x. Sherman and Morrison take a member out of S.
void Background::measure() {
  const manifold::Beams& beams = view_.inside();
  if (mirror_) mirror_->aim(view_.whitener(), beams);
  const Index run = std::max<Index>(1, (1 << 22) / (N * beams.size())) * Pack::width;
  for (Index k = 0; k < K; k += Pack::width) {
    if (k % run == run - Pack::width) tasks_.checkpoint();
    const Pack q = white_.energy(k), w = Pack::load(&weight_[k]);
    const Pack x = mirror_ ? mirror_->peak_power(white_, k) : beams.peak_power(white_, k);
    const Pack rest = max(Pack(1.0) - w * q, 1e-15);
    (q / rest).store(&powers_.q[k]);
    (x / (rest * (w * x + rest))).store(&powers_.x[k]);
  }
}

void Background::judge() {
  const Spread& spread = scales_.spread();
  const Reals& floors = scales_.floors();
  for (Index k = 0; k < tested; k += Pack::width) {
    const Pack x = Pack::load(&powers_.x[k]), q = Pack::load(&powers_.q[k]);
    const Pack m = max(Pack::load(&lost_dof_[k]) + (dof_ - 1), least_dof);
    const Pack evidence = spread.beam_evidence(x, q - x, m, Pack::load(&floors[k]), extent_);
    (evidence + Pack::load(&scales_.log_shares()[k])).store(&evidence_[k]);
    // The energy's evidence is at most this, which rules out most bins without a logarithm.
    const Pack bound = m * (m * (q + 1.0) / (m + double(N)) - 1.0) - constants.energy_handicap;
    if (job_.prior_of_evidence() == Prior::unbounded || !any_less(max(evidence, 0.0), bound))
      continue;
    for (Index j = k; j < std::min(k + Pack::width, tested); ++j) {
      const int lane = int(j - k);
      if (bound[lane] <= std::max(evidence_[j], 0.0) || role_[j] == Role::explained) continue;
      const double energy = spread.energy_evidence(q[lane], double(N), m[lane], floors[j]);
      if (energy > constants.energy_handicap) {
        evidence_[j] = std::max(evidence_[j], energy - constants.energy_handicap);
      }
    }
  }
}

Echo Background::estimate(Index k, const Direction* near) {
  leave_out(k);
  Echo echo = estimator_.estimate(k, column_, scales_.floors()[k], stands_alone(k), near);
  echo.evidence += scales_.log_shares()[k];
  return echo;
}

double Background::evidence(const Echo& echo) {
  leave_out(echo.bin);
  const double floor = scales_.floors()[echo.bin];
  const double directed = estimator_.evidence_at(column_, echo.direction(), floor, extent_);
  const double energy = echo.fits ? estimator_.evidence_of_energy(column_, floor) : no_evidence;
  return std::max(directed, energy) + scales_.log_shares()[echo.bin];
}

double Background::evidence_at(Index k, const Direction& direction) {
  leave_out(k);
  return estimator_.evidence_at(column_, direction, scales_.floors()[k], {});
}

double Background::evidence_of_likeness(Index k, Index other) {
  leave_out(k);
  z_.get_column(other, work_);
  return estimator_.evidence_of_likeness(column_, work_);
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
    work_ = weight_[k] * column_;
    R_.noalias() = S_ - work_.lazyProduct(column_.adjoint());
    estimator_.set_background(R_, (dof_ + lost_dof_[k] - 1));
    estimator_holds_S_ = false;
  } else if (!std::exchange(estimator_holds_S_, true)) {
    estimator_.set_background(S_, dof_);
  }
  z_.get_column(k, column_);
}

Bins strongest(const Background& background, const Reals& score, double floor, Index most,
               bool members_only) {
  // Written without branches, which would be taken at random.
  Bins bins(background.tested);
  std::vector<double> scores(background.tested);
  size_t count = 0;
  for (Index k = 0; k < background.tested; ++k) {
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

}  // namespace hlvm::window
