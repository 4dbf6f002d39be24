#include "manifold/waves.hpp"

#include "manifold/constants.hpp"

namespace hlvm::manifold {
namespace {

constexpr int max_halvings = 12;
// Waves as close as this have merged, and their fit is given up.
constexpr double merged = least_wave_novelty / 10;
// A fit that leads by less is the same one, or its twin beyond a grating lobe.
constexpr double least_lead = 0.1;

// Inverts the leading n x n part of a symmetric matrix by Gauss and Jordan. An unknown on which
// the residual does not depend gets a huge entry, not an infinite one.
template <class Square>
void invert(Square& A, auto n) {
  double largest = 1e-100;
  for (int i = 0; i < n; ++i) largest = std::max(largest, A[i][i]);
  for (int p = 0; p < n; ++p) {
    const double inverse = 1 / std::max(A[p][p], 1e-20 * largest);
    A[p][p] = 1;
    for (int j = 0; j < n; ++j) A[p][j] *= inverse;
    for (int i = 0; i < n; ++i) {
      if (i == p) continue;
      const double factor = A[i][p];
      A[i][p] = 0;
      for (int j = 0; j < n; ++j) A[i][j] -= factor * A[p][j];
    }
  }
}

// x = A^-1 x, with the same pivots. It reads and spoils the upper triangle.
template <class Square, class List>
void solve(Square& A, List& x, auto n) {
  double largest = 1e-100;
  for (int i = 0; i < n; ++i) largest = std::max(largest, A[i][i]);
  for (int p = 0; p < n; ++p) {
    const double inverse = A[p][p] = 1 / std::max(A[p][p], 1e-20 * largest);
    for (int i = p + 1; i < n; ++i) {
      const double factor = A[p][i] * inverse;
      x[i] -= factor * x[p];
      for (int j = i; j < n; ++j) A[i][j] -= factor * A[p][j];
    }
  }
  for (int p = n - 1; p >= 0; --p) {
    for (int j = p + 1; j < n; ++j) x[p] -= A[p][j] * x[j];
    x[p] *= A[p][p];
  }
}

// Calls work(n) with a count that the compiler knows, which lets it unroll these small loops.
template <class Work>
void with_known(int n, Work work) {
  const auto is = [&](auto count) { return n == count && (work(count), true); };
  using std::integral_constant;
  is(integral_constant<int, 1>{}) || is(integral_constant<int, 2>{}) ||
      is(integral_constant<int, 3>{}) || is(integral_constant<int, 4>{}) ||
      is(integral_constant<int, 6>{}) || (work(n), true);
}

template <class List>
double dot(const List& a, const List& b, auto n) {
  double total = 0;
  for (int i = 0; i < n; ++i) total += a[i] * b[i];
  return total;
}

// The BFGS update: after the step s changed the gradient by y, B s = y. Gauss and Newton alone
// converge slowly on a weak echo, whose residual is as large as itself.
template <class Square, class List>
void match_secant(Square& B, const List& s, const List& y, auto n) {
  List Bs{};
  for (int i = 0; i < n; ++i) Bs[i] = dot(B[i], s, n);
  const double sy = dot(s, y, n), sBs = dot(s, Bs, n);
  if (!(sy > 0 && sBs > 0)) return;
  const double added = 1 / sy, taken = 1 / sBs;
  for (int i = 0; i < n; ++i) {
    for (int j = i; j < n; ++j) B[j][i] = B[i][j] += y[i] * y[j] * added - Bs[i] * Bs[j] * taken;
  }
}

Waves with(Waves waves, const Direction& direction) {
  waves.wave[waves.count++] = {direction, {}, 0.0, 0, false};
  return waves;
}

// -log of the chance that the mean square of the channels' relative errors is as large.
double error_surprise(double mean_square) {
  return std::log1p(std::pow(std::min(mean_square / usual_error, 1e100), 2));
}

}  // namespace

WaveFitter::WaveFitter(const Manifold& manifold, const Care& care)
    : manifold_(manifold),
      care_(care),
      D(manifold.chart.dimensions),
      e_(manifold.N),
      raw_(e_),
      basis_(max_waves, e_),
      slopes_(max_waves * D, e_),
      tangents_(slopes_) {}

Waves WaveFitter::fit_one(View& view, const Split& u, const Noise& noise) {
  return add_wave(view, u, {}, noise);
}

Waves WaveFitter::fit_near(const View& view, const Split& u, const Direction& near) {
  return refine(view, u, with({}, near));
}

Waves WaveFitter::resolve(View& view, const Split& u, const Waves& first, const Noise& noise,
                          const laws::Extent& extent, double level, double sure_of_scale) {
  const double q = u.energy();
  const auto stands_out = [&](double added, double residual) {
    return added > care_.least_share * (q - residual) &&
           laws::kelly_evidence(added / (noise.scale + residual), noise.dof, extent)[0] > level;
  };
  const auto past_noise = [&](const Waves& waves) {
    const double slack = std::max(noise.scale / (noise.scale + waves.residual), 1e-300);
    return laws::beta_tail_evidence(slack, noise.dof, manifold_.spare(waves.count))[0];
  };
  // Errors of mean square e in the channels leave a residual of e |a|^2 tr(R^-1).
  const auto surprise = [&](const Waves& waves) {
    const double unit = std::norm(first.wave[0].amplitude) * view.whitener().inverse_trace();
    return error_surprise(waves.residual / unit);
  };
  // From a residual that is surely no noise to one that is. A jammer's null hides errors too, and
  // the waves fit all errors that fill too few dimensions.
  const auto cleanness = [&](const Waves& known, const Waves& next) {
    if (care_.clean_fit_ease == 0) return 0.0;
    const double gain =
        std::min(past_noise(known) - level, care_.clean_fit_ease) - past_noise(next);
    if (gain <= 0) return 0.0;
    const double hidden = double(manifold_.N) - view.whitener().filled_dimensions();
    return gain * std::clamp(manifold_.spare(known.count) - 1 - hidden, 0.0, 1.0);
  };
  Waves kept = first, known = first;
  while (known.count < max_waves) {
    const double spare = manifold_.spare(known.count) - 1;
    if (spare < 0.5 * D + 0.75 || !stands_out(known.residual, known.residual)) break;
    const double promise = care_.least_promise * known.residual / (max_waves - known.count);
    Waves next = add_wave(view, u, known, noise, promise);
    if (next.count == known.count) break;
    const bool may_be_wrong = spare < few_dimensions || first.residual > telling_share * q ||
                              next.residual < telling_share * known.residual;
    if (!care_.hurries && may_be_wrong && past_noise(next) > 0) {
      next = search_again(view, u, next, noise);
    }
    const double added = known.residual - next.residual;
    if (next.novelty < least_wave_novelty || !stands_out(added, known.residual)) break;
    // A third wave in the residual may hide the second, so a failure here is not the end.
    const double odds = added / std::max(next.residual, 1e-15 * q);
    const double ease =
        std::clamp(surprise(known) - surprise(next) + cleanness(known, next), 0.0, sure_of_scale);
    next.evidence = laws::direction_evidence(odds, spare, noise.dof, extent)[0] + ease;
    if (next.evidence > level) kept = next;
    known = next;
  }
  return kept;
}

Waves WaveFitter::add_wave(View& view, const Split& u, const Waves& known, const Noise& noise,
                           double least_power) {
  Waves projected = known;
  project(view, u, projected, false);
  if (const auto top = care_.scan ? care_.scan(e_) : std::nullopt) {
    if (least_power > 0 && power_towards(view, *top) < least_power) return known;
    return settle(view, u, with(known, *top), noise);
  }
  const std::span taken = std::span(basis_).first(known.count);
  for (Split& b : taken) b.normalize();
  const Beams::Peak peak = view.inside().peak(e_, taken);
  const Beams::Peak rival =
      manifold_.chart.outside.empty() ? Beams::Peak{} : view.outside().peak(e_, taken);
  if (std::max(peak.power, rival.power) < least_power) return known;
  if (care_.hurries && known.count > 0) {
    const bool is_outside = rival.power > clear_rival * peak.power;
    return settle(view, u, with(known, (is_outside ? rival : peak).direction), noise);
  }
  const double least_left = std::max(e_.energy() - rival.power / least_rival, 0.0);
  const Waves within = settle(view, u, with(known, peak.direction), noise);
  if (rival.power <= least_rival * peak.power) return within;
  if (noise.lead(within.residual, least_left) <= outside_margin) return within;
  const Waves beyond = settle(view, u, with(known, rival.direction), noise);
  return noise.lead(within.residual, beyond.residual) > outside_margin ? beyond : within;
}

// The highest peak of several waves may be none of them, and a fit that starts there stays wrong.
// So the best pairs of the grid get their turn, each from another valley of the residual.
Waves WaveFitter::search_again(View& view, const Split& u, Waves waves, const Noise& noise) {
  const Direction& reach = manifold_.chart.reach;
  const auto near = [&](const Direction& a, const Direction& b) {
    for (int p = 0; p < D; ++p) {
      if (!(std::abs(a[p] - b[p]) < valley_steps * reach[p])) return false;
    }
    return true;
  };
  const std::vector<Beams::Pair> pairs = view.inside().pairs(u);
  int restarts = 0;
  for (auto pair = pairs.begin(); pair != pairs.end() && restarts < max_restarts; ++pair) {
    const auto is_beside = [&](const Direction& a, const Direction& b) {
      return (near(pair->first, a) && near(pair->second, b)) ||
             (near(pair->first, b) && near(pair->second, a));
    };
    if (waves.count == 2) {
      if (pair->power < (1 - most_grid_loss) * u.energy() - waves.residual) break;
      if (is_beside(waves.wave[0].direction, waves.wave[1].direction)) continue;
    }
    const auto shares_valley = [&](const Beams::Pair& other) {
      return is_beside(other.first, other.second);
    };
    if (std::any_of(pairs.begin(), pair, shares_valley)) continue;
    ++restarts;
    Waves more = settle(view, u, with(with({}, pair->first), pair->second), noise);
    while (more.count < waves.count) more = add_wave(view, u, more, noise);
    const bool is_better = noise.lead(waves.residual, more.residual) > least_lead;
    if (is_better && more.novelty >= least_wave_novelty) waves = more;
  }
  return waves;
}

Waves WaveFitter::settle(const View& view, const Split& u, Waves start, const Noise& noise) {
  for (Wave& wave : start) wave.outside = true;
  return confine(view, u, refine(view, u, start), noise);
}

// Brings each wave into the sector, unless it fits measurably better outside.
Waves WaveFitter::confine(const View& view, const Split& u, Waves waves, const Noise& noise) {
  for (Wave& wave : waves) wave.outside = !manifold_.chart.sector.holds(wave.direction);
  for (int j = 0; j < waves.count; ++j) {
    if (!waves.wave[j].outside) continue;
    Waves trial = waves;
    trial.wave[j].outside = false;
    trial = refine(view, u, trial);
    if (noise.lead(trial.residual, waves.residual) <= outside_margin) waves = trial;
  }
  return waves;
}

Waves WaveFitter::refine(const View& view, const Split& u, const Waves& start) {
  const Chart& chart = manifold_.chart;
  const int n = start.count * D;
  std::array<int, max_unknowns> wave_of, axis_of;  // of each unknown
  for (int j = 0, p = 0; j < start.count; ++j) {
    for (int axis = 0; axis < D; ++axis, ++p) wave_of[p] = j, axis_of[p] = axis;
  }
  const auto coordinate = [&](auto& waves, int p) -> auto& {
    return waves.wave[wave_of[p]].direction[axis_of[p]];
  };
  Unknowns low, high;
  for (int p = 0; p < n; ++p) {
    const Box& box = start.wave[wave_of[p]].outside ? chart.view : chart.sector;
    low[p] = box.low[axis_of[p]];
    high[p] = box.high[axis_of[p]];
  }
  const auto move = [&](const Waves& from, const Unknowns& step, double share, Fit& to) {
    for (int p = 0; p < n; ++p) {
      coordinate(to.waves, p) = std::clamp(coordinate(from, p) + share * step[p], low[p], high[p]);
    }
    evaluate(view, u, to);
  };

  std::array<Fit, 2> both;
  Fit *fit = &both[0], *next = &both[1];
  fit->waves = next->waves = start;
  move(start, {}, 0, *fit);
  Curvature B;
  std::copy_n(fit->curvature.begin(), n, B.begin());
  for (int round = 0; round < care_.most_steps && fit->waves.novelty > merged; ++round) {
    // An unknown that presses against its bound stays there.
    Unknowns slope = fit->slope, step;
    for (int p = 0; p < n; ++p) {
      const double at = coordinate(fit->waves, p);
      if (slope[p] > 0 ? at < high[p] : at > low[p]) continue;
      slope[p] = 0;
      for (int i = 0; i < n; ++i) {
        if (i != p) B[p][i] = B[i][p] = 0;
      }
    }
    with_known(n, [&](auto count) { solve(B, step = slope, count); });
    double share = 1;
    for (int p = 0; p < n; ++p) {
      share = std::min(share, chart.reach[axis_of[p]] / std::max(std::abs(step[p]), 1e-300));
    }
    if (!(dot(step, slope, n) > care_.tolerance * fit->waves.residual)) {
      for (int p = 0; p < n && care_.hurries; ++p) {
        double& at = coordinate(fit->waves, p);
        at = std::clamp(at + share * step[p], low[p], high[p]);
      }
      break;
    }

    move(fit->waves, step, share, *next);
    for (int i = 0; i < max_halvings && !(next->waves.residual < fit->waves.residual); ++i) {
      move(fit->waves, step, share /= 2, *next);
    }
    if (!(next->waves.residual < fit->waves.residual)) break;
    for (int p = 0; p < n; ++p) {
      step[p] = coordinate(next->waves, p) - coordinate(fit->waves, p);
      slope[p] = fit->slope[p] - next->slope[p];
    }
    std::swap(fit, next);
    std::copy_n(fit->curvature.begin(), n, B.begin());
    with_known(n, [&](auto count) { match_secant(B, step, slope, count); });
  }
  with_known(n, [&](auto count) { invert(fit->curvature, count); });
  for (int p = 0; p < n; ++p) fit->waves.wave[wave_of[p]].spread[axis_of[p]] = fit->curvature[p][p];
  return fit->waves;
}

double WaveFitter::power_towards(const View& view, const Direction& direction) {
  Split& b = tangents_[0];
  manifold_.steer(direction, raw_);
  view.whitener().apply(raw_, b);
  return std::norm(b.dot(e_)) / b.energy();
}

void WaveFitter::project(const View& view, const Split& u, Waves& waves, bool with_slopes) {
  const int J = waves.count;
  for (int j = 0; j < J; ++j) {
    manifold_.steer(waves.wave[j].direction, raw_,
                    std::span(slopes_).subspan(j * D, with_slopes * D));
    view.whitener().apply(raw_, basis_[j]);
  }

  // T V = Q U, by Gram and Schmidt. Q keeps its lengths, since a root would only hold things up.
  std::array<std::array<Complex, max_waves>, max_waves> U;
  std::array<Complex, max_waves> along;
  waves.novelty = 1;
  e_.fill([&](Index i) { return u.load(i); });
  for (int j = 0; j < J; ++j) {
    Split& b = basis_[j];
    const double gain = waves.wave[j].gain = b.energy();
    for (int i = 0; i < j; ++i)
      b.subtract(U[i][j] = basis_[i].dot(b) * inverse_energy_[i], basis_[i]);
    const double novel = j == 0 ? gain : std::max(b.energy(), 1e-24 * gain);
    waves.novelty = std::min(waves.novelty, novel / gain);
    inverse_energy_[j] = 1 / novel;
    e_.subtract(along[j] = b.dot(e_) * inverse_energy_[j], b);
  }
  waves.residual = e_.energy();
  for (int j = J - 1; j >= 0; --j) {
    for (int i = j + 1; i < J; ++i) along[j] -= U[j][i] * along[i];
    waves.wave[j].amplitude = along[j];
  }
}

void WaveFitter::evaluate(const View& view, const Split& u, Fit& fit) {
  project(view, u, fit.waves, true);
  const int J = fit.waves.count, n = J * D;
  // Each tangent is a_j T dv_j, less its part within the span of the waves.
  for (int p = 0; p < n; ++p) view.whitener().apply(slopes_[p], tangents_[p]);
  for (int j = 0; j < J; ++j) {
    for (Split& t : std::span(tangents_).first(n))
      t.subtract(basis_[j].dot(t) * inverse_energy_[j], basis_[j]);
  }
  for (int j = 0, p = 0; j < J; ++j) {
    for (const int end = p + D; p < end; ++p) {
      Split& t = tangents_[p];
      t.fill([&](Index i) { return t.load(i) * fit.waves.wave[j].amplitude; });
      fit.slope[p] = 2 * t.dot(e_).real();
      for (int i = 0; i <= p; ++i) {
        fit.curvature[p][i] = fit.curvature[i][p] = 2 * tangents_[i].dot(t).real();
      }
    }
  }
}

}  // namespace hlvm::manifold
