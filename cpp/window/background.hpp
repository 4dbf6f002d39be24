// One window, and the scatter matrix of the part of it that is taken for interference.
#pragma once

#include <optional>
#include <vector>

#include "manifold/mirror_beams.hpp"
#include "window/estimator.hpp"
#include "window/scales.hpp"

namespace hlvm::window {

// A bin is a member (z_k is in the scatter matrix), set aside (nothing of it is), or explained
// (its residual z_k - a v is).
class Background {
 public:
  Background(const Job& job, Tasks& tasks);

  const Constants& constants;
  const Index N, K;
  const Index tested;  // the bins from here on only teach the covariance
  // The most bins that may be other than members: half of those that the covariance can spare.
  const Index capacity;

  // Takes a window, learns its scales, and scans it with every bin a member.
  Status load(MatrixView window);
  // What the window was divided by.
  double unit() const { return unit_; }
  // These describe the window as it was loaded.
  const Extent& extent() const { return extent_; }
  const Scales& scales() const { return scales_; }
  const Columns& window() const { return z_; }
  const Reals& own_weights() const { return own_weight_; }
  // Whether a bin's power means anything. It does not where any scale is as likely as another.
  bool has_powers() const { return job_.prior != Prior::unbounded; }
  // Whether the bin's loudness speaks for it.
  bool stands_alone(Index k) const { return scales_.loudness(k) > 0 && has_powers(); }
  // And these as it was last scanned.
  const Reals& last_scan() const { return evidence_; }
  const Columns& whitened() const { return white_; }
  const manifold::Beams& beams() { return view_.inside(); }
  const manifold::Beams& beams_outside() { return view_.outside(); }

  // Whether bin k is the next in range after bin k - 1.
  bool follows(Index k) const {
    return job_.places.empty() || job_.places[k] == job_.places[k - 1] + 1;
  }
  // Each bin's weight in S as the roles stand, and the degrees of freedom for a bin not in it.
  const Reals& weights() const { return weight_; }
  double dof() const { return dof_; }
  bool is_member(Index k) const { return role_[k] == Role::member; }
  bool is_full() const { return K - members_ >= capacity; }
  Index members() const { return members_; }
  Index tested_members() const { return members_ - (K - tested); }
  // Makes every bin a member but these, which are set aside.
  void set_aside_only(std::span<const Index> bins);
  // Makes a bin that was set aside a member again.
  void admit(Index k);
  // Takes the echo out of its bin, but leaves as much along v as interference would have put there.
  // The bin then counts for `dof` degrees of freedom.
  void explain(const Echo& echo, double dof);
  void explain(const Echo& echo) { explain(echo, constants.residual_dof); }

  // The evidence of each bin that is not explained, against a scatter matrix without that bin.
  const Reals& scan();
  // Brings only the whitened bins and the beams up to date.
  void whiten();

  // One bin of any role, against a scatter matrix R without it.
  Echo estimate(Index k, const Direction* near = nullptr);
  // The evidence of an echo against such an R; and that of a wave in its bin from a given
  // direction.
  double evidence(const Echo& echo);
  double evidence_at(Index k, const Direction& direction);
  // The evidence that two bins, both set aside, hold one vector.
  double evidence_of_likeness(Index k, Index other);

 private:
  enum class Role : char { member, set_aside, explained };

  void assign(Index k, Role role, double weight, double lost_dof);
  void measure();
  void judge();
  void learn_scales();
  void update_scatter();
  void leave_out(Index k);

  const Job& job_;
  Tasks& tasks_;
  Columns z_, e_, white_;  // e_k is z_k, or its residual once explained
  Scales scales_;
  Extent extent_;
  Reals own_weight_;  // a member's: 1 / tau_k
  Reals weight_;      // as the roles stand
  Reals lost_dof_;
  Powers powers_;  // of the last scan
  Reals evidence_;
  double unit_ = 1;
  std::vector<Role> role_;
  Bins altered_;  // the columns in which e differs from z
  Index members_ = 0;
  double dof_ = 0;  // of S, for a bin that is not in it
  Matrix S_, R_;    // S = sum_k weight_k e_k e_k'
  bool scatter_stale_ = true, estimator_holds_S_ = false;
  manifold::View view_;
  std::optional<manifold::MirrorBeams> mirror_;
  Estimator estimator_;
  Vector column_, work_;
  Split steering_;
};

// In rising order: the tested bins with the highest scores above `floor`, and at most `most` of
// them.
Bins strongest(const Background& background, const Reals& score, double floor, Index most,
               bool members_only);

}  // namespace hlvm::window
