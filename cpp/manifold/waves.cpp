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
void invert(Square& A, int n) {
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

template <class List>
double dot(const List& a, const List& b, int n) {
  double total = 0;
  for (int i = 0; i < n; ++i) total += a[i] * b[i];
  return total;
}

// The BFGS update: after the step s changed the gradient by y, B s = y. Gauss and Newton alone
// converge slowly on a weak echo, whose residual is as large as itself.
template <class Square, class List>
void match_secant(Square& B, const List& s, const List& y, int n) {
  List Bs{};
  for (int i = 0; i < n; ++i) Bs[i] = dot(B[i], s, n);
  const double sy = dot(s, y, n), sBs = dot(s, Bs, n);
  if (!(sy > 0 && sBs > 0)) return;
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) B[i][j] += y[i] * y[j] / sy - Bs[i] * Bs[j] / sBs;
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
      d_(manifold.N) {
  raw_.fill(Vector::Zero(manifold.N));
  basis_.fill(Vector::Zero(manifold.N));
  tangent_.fill(Vector::Zero(manifold.N));
}

Waves WaveFitter::fit_one(View& view, const Vector& u, const Noise& noise) {
  return add_wave(view, u, {}, noise);
}

Waves WaveFitter::fit_near(const View& view, const Vector& u, const Direction& near) {
  return refine(view, u, with({}, near));
}

Waves WaveFitter::resolve(View& view, const Vector& u, const Waves& first, const Noise& noise,
                          const laws::Extent& extent, double level, double sure_of_scale) {
  const double q = u.squaredNorm();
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

Waves WaveFitter::add_wave(View& view, const Vector& u, const Waves& known, const Noise& noise,
                           double least_power) {
  project(view, u, known);
  if (const auto top = care_.scan ? care_.scan(e_) : std::nullopt) {
    return top->power < least_power ? known : settle(view, u, with(known, top->direction), noise);
  }
  const std::span<const Vector> taken(basis_.data(), known.count);
  const Beams::Peak peak = view.inside().peak(e_, taken);
  const Beams::Peak rival =
      manifold_.chart.outside.empty() ? Beams::Peak{} : view.outside().peak(e_, taken);
  if (std::max(peak.power, rival.power) < least_power) return known;
  if (care_.hurries && known.count > 0) {
    const bool is_outside = rival.power > clear_rival * peak.power;
    return settle(view, u, with(known, (is_outside ? rival : peak).direction), noise);
  }
  const double least_left = std::max(e_.squaredNorm() - rival.power / least_rival, 0.0);
  const Waves within = settle(view, u, with(known, peak.direction), noise);
  if (rival.power <= least_rival * peak.power) return within;
  if (noise.lead(within.residual, least_left) <= outside_margin) return within;
  const Waves beyond = settle(view, u, with(known, rival.direction), noise);
  return noise.lead(within.residual, beyond.residual) > outside_margin ? beyond : within;
}

// The highest peak of several waves may be none of them, and a fit that starts there stays wrong.
// So the best pairs of the grid get their turn, each from another valley of the residual.
Waves WaveFitter::search_again(View& view, const Vector& u, Waves waves, const Noise& noise) {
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
      if (pair->power < (1 - most_grid_loss) * u.squaredNorm() - waves.residual) break;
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

Waves WaveFitter::settle(const View& view, const Vector& u, Waves start, const Noise& noise) {
  for (Wave& wave : start) wave.outside = true;
  return confine(view, u, refine(view, u, start), noise);
}

// Brings each wave into the sector, unless it fits measurably better outside.
Waves WaveFitter::confine(const View& view, const Vector& u, Waves waves, const Noise& noise) {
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

Waves WaveFitter::refine(const View& view, const Vector& u, const Waves& start) {
  const Chart& chart = manifold_.chart;
  const int n = start.count * D;
  const auto coordinate = [&](auto& waves, int p) -> auto& {
    return waves.wave[p / D].direction[p % D];
  };
  Unknowns low, high;
  for (int p = 0; p < n; ++p) {
    const Box& box = start.wave[p / D].outside ? chart.view : chart.sector;
    low[p] = box.low[p % D];
    high[p] = box.high[p % D];
  }
  const auto moved_by = [&](Waves waves, const Unknowns& step, double share) {
    for (int p = 0; p < n; ++p) {
      coordinate(waves, p) = std::clamp(coordinate(waves, p) + share * step[p], low[p], high[p]);
    }
    return evaluate(view, u, waves);
  };

  Fit fit = moved_by(start, {}, 0);
  Curvature B = fit.curvature;
  for (int round = 0; round < care_.most_steps && fit.waves.novelty > merged; ++round) {
    // An unknown that presses against its bound stays there.
    Unknowns slope = fit.slope, step{};
    for (int p = 0; p < n; ++p) {
      const double at = coordinate(fit.waves, p);
      if (slope[p] > 0 ? at < high[p] : at > low[p]) continue;
      slope[p] = 0;
      for (int i = 0; i < n; ++i) {
        if (i != p) B[p][i] = B[i][p] = 0;
      }
    }
    invert(B, n);
    double share = 1;
    for (int p = 0; p < n; ++p) {
      step[p] = dot(B[p], slope, n);
      share = std::min(share, chart.reach[p % D] / std::max(std::abs(step[p]), 1e-300));
    }
    if (!(dot(step, slope, n) > care_.tolerance * fit.waves.residual)) {
      for (int p = 0; p < n && care_.hurries; ++p) {
        double& at = coordinate(fit.waves, p);
        at = std::clamp(at + share * step[p], low[p], high[p]);
      }
      break;
    }

    Fit next = moved_by(fit.waves, step, share);
    for (int i = 0; i < max_halvings && !(next.waves.residual < fit.waves.residual); ++i) {
      next = moved_by(fit.waves, step, share /= 2);
    }
    if (!(next.waves.residual < fit.waves.residual)) break;
    for (int p = 0; p < n; ++p) {
      step[p] = coordinate(next.waves, p) - coordinate(fit.waves, p);
      slope[p] = fit.slope[p] - next.slope[p];
    }
    fit = next;
    B = fit.curvature;
    match_secant(B, step, slope, n);
  }
  invert(fit.curvature, n);
  for (int p = 0; p < n; ++p) fit.waves.wave[p / D].spread[p % D] = fit.curvature[p][p];
  return fit.waves;
}

Waves WaveFitter::project(const View& view, const Vector& u, Waves waves) {
  const int J = waves.count;

  // T V = Q U, by Gram and Schmidt.
  std::array<std::array<Complex, max_waves>, max_waves> U;
  std::array<Complex, max_waves> along;
  waves.novelty = 1;
  e_ = u;
  for (int j = 0; j < J; ++j) {
    Vector& b = basis_[j];
    manifold_.steer(waves.wave[j].direction, raw_[j]);
    view.whitener().apply(raw_[j], b);
    const double gain = waves.wave[j].gain = b.squaredNorm();
    for (int i = 0; i < j; ++i) b -= (U[i][j] = basis_[i].dot(b)) * basis_[i];
    const double novel = j == 0 ? gain : std::max(b.squaredNorm(), 1e-24 * gain);
    waves.novelty = std::min(waves.novelty, novel / gain);
    U[j][j] = std::sqrt(novel);
    b *= 1 / U[j][j].real();
    e_ -= (along[j] = b.dot(e_)) * b;
  }
  waves.residual = e_.squaredNorm();
  for (int j = J - 1; j >= 0; --j) {
    for (int i = j + 1; i < J; ++i) along[j] -= U[j][i] * waves.wave[i].amplitude;
    waves.wave[j].amplitude = along[j] / U[j][j].real();
  }
  return waves;
}

WaveFitter::Fit WaveFitter::evaluate(const View& view, const Vector& u, const Waves& at) {
  Fit fit{project(view, u, at), {}, {}};
  const Waves& waves = fit.waves;
  const int J = waves.count;
  // Each tangent is a_j T dv_j, less its part within the span of the waves.
  for (int p = 0; p < J * D; ++p) {
    const Wave& wave = waves.wave[p / D];
    Vector& t = tangent_[p];
    manifold_.derive(wave.direction, p % D, raw_[p / D], d_);
    d_ *= wave.amplitude;
    view.whitener().apply(d_, t);
    for (int j = 0; j < J; ++j) t -= basis_[j].dot(t) * basis_[j];
    fit.slope[p] = 2 * t.dot(e_).real();
    for (int i = 0; i <= p; ++i) {
      fit.curvature[p][i] = fit.curvature[i][p] = 2 * tangent_[i].dot(t).real();
    }
  }
  return fit;
}

}  // namespace hlvm::manifold
