// One window, and the scatter matrix of the part of it that is taken for interference.
#pragma once

#include <optional>
#include <vector>

#include "batch/parallel.hpp"
#include "linalg/columns.hpp"
#include "robust/beams.hpp"
#include "robust/estimator.hpp"
#include "robust/mirror_beams.hpp"

namespace hlvm::robust {

using Bins = std::vector<Index>;

// A bin is a member (z_k is in the scatter matrix), set aside (nothing of it is), or explained
// (its residual z_k - a v is).
class Background {
 public:
  Background(const Geometry& geometry, Model model, const Grid& inside, const Grid& outside,
             Index bins, Tasks& tasks);

  const Model model;
  const Index N, K;
  // The most bins that may be other than members: half of those that the covariance can spare.
  const Index capacity;

  // Takes a window, with the gains divided out and every bin a member.
  Status load(MatrixView window);
  // What z_k was divided by.
  double unit(Index k) const { return window_unit_ * unit_[k]; }

  bool is_member(Index k) const { return role_[k] == Role::member; }
  Index members() const { return members_; }
  // |z_k|^2 of every bin.
  void power(Reals& out) const;

  // Makes every bin a member but these, which are set aside.
  void set_aside_only(std::span<const Index> bins);
  // Makes a bin that was set aside a member again.
  void admit(Index k);
  void set_aside(Index k);
  void explain(const Echo& echo);
  // Removes only the amplitude that the echo shows with its own bin in the covariance. That leaves
  // about as much along v as interference would, so the bin keeps its degree of freedom.
  void explain_in_part(const Echo& echo);

  // The evidence of each bin that is not explained, against a scatter matrix without that bin.
  const Reals& scan();
  // After a scan, gives each bin's power in two filters: the one that the fewest bins hold, and the
  // one in which most bins are faint. Returns the evenness of the first.
  double telling_outputs(Reals& sparsest, Reals& faintest);

  // One bin of any role, against a scatter matrix R without it.
  double evidence(Index k);
  Echo estimate(Index k);
  // v' S^-1 v, and the length of the sector's path where S is white.
  struct Gain {
    double along, path_length;
  };
  Gain gain(double sine);

 private:
  enum class Role : char { member, set_aside, explained };

  void assign(Index k, Role role, double trust, double lost_dof);
  void subtract(const Echo& echo, double share);
  void update_scatter();
  void form_fixed_beams();
  void fit_scales(int passes);
  void divide_by_scales();
  // The share of its degrees of freedom that S is worth to a bin that had no part in its scales.
  double efficiency() const { return model == Model::gaussian ? 1 : double(N) / double(N + 1); }
  void give_S_to_estimator();
  void leave_out(Index k);

  const Geometry& geometry_;
  Tasks& tasks_;
  Columns z_, e_, white_;  // e_k is z_k, or its residual once explained
  Reals trust_;            // 1 for a member, 0 if set aside, and an explained echo's weight
  Reals weight_;           // trust_k over the bin's scale
  Reals log_share_;        // of the false-alarm rate, over an equal one; it adds to the evidence
  Reals lost_dof_, evidence_, unit_;
  double window_unit_ = 1;
  std::vector<Role> role_;
  Bins altered_;  // the columns in which e differs from z
  Index members_ = 0;
  double dof_ = 0;  // of S, for a bin that is not in it
  Matrix S_, R_;    // S = sum_k weight_k e_k e_k'
  bool scatter_stale_ = true, estimator_holds_S_ = false;
  Whitener whitener_;
  Beams beams_;
  Columns fixed_, fixed_output_;  // every few of the steering vectors, and v_n' z_k
  std::optional<MirrorBeams> mirror_;
  Estimator estimator_;
  Vector column_, steering_;
};

// In rising order: the bins with the highest scores above `floor`, and at most `most` of them.
Bins strongest(const Background& background, const Reals& score, double floor, Index most,
               bool members_only);

}  // namespace hlvm::robust
