#include "frame/overlaps.hpp"

#include "manifold/constants.hpp"

namespace hlvm::frame {
namespace {

constexpr size_t most_echoes = 3, most_starts = 3;
constexpr int sweeps = 3;
constexpr double any = std::numeric_limits<double>::infinity();

// One echo in this row, on an array that is not calibrated, leaves only the `unshared` power. False
// echoes in other rows can mimic such an array, so those must leave far less.
double most_left(const BandEchoes& echoes, Index row, double unshared) {
  const bool adds_one =
      echoes.size() == 2 && std::ranges::max(echoes, {}, &BandEcho::power).row == row;
  return adds_one ? any : unshared / 4;
}

}  // namespace

OverlapFitter::OverlapFitter(const Plan& plan, const Cube& cube, const Interference& noise,
                             Scanner& scanner, double threshold)
    : plan_(plan),
      cube_(cube),
      noise_(noise),
      scanner_(scanner),
      threshold_(threshold),
      T(std::ssize(plan.band_rows)),
      R(plan.N / T),
      sharers_(plan.rows * T, -1),
      z_(plan.N),
      solved_(plan.N),
      other_(plan.N),
      steering_(plan.N) {
  for (Index t = 0; t < T; ++t) {
    for (Index sharer = 0; sharer < T; ++sharer) {
      const double apart = plan.band_rows[t] - plan.band_rows[sharer];
      // Between two rows, an alias is in those about it, at strengths that its echo does not tell.
      const Index slack = std::abs(apart - std::round(apart)) >= position_slack;
      is_whole_ = is_whole_ && slack == 0;
      for (Index side = -slack; side <= slack; ++side) {
        const Index offset = plan.row_at(std::lround(apart) + side);
        if (offset == 0 && t != sharer) continue;
        sharers_[offset * T + t] = sharer;
        if (offset > 0 && !std::ranges::count(aliases_, offset)) aliases_.push_back(offset);
      }
    }
  }
}

void OverlapFitter::add(const BandEcho& echo, Complex factor, Index row, Vector& z) const {
  for (Index t = 0; t < T; ++t) {
    if (const Index from = sharer(row, t, echo.row); from >= 0) {
      z.segment(t * R, R) += factor * echo.wave.segment(from * R, R);
    }
  }
}

void OverlapFitter::rest(const BandEchoes& echoes, Index spared, Index row, Vector& z) const {
  cube_.get(row, bin_, z);
  for (Index j = 0; j < std::ssize(echoes); ++j) {
    if (j != spared) add(echoes[j], -echoes[j].amplitude, row, z);
  }
}

void OverlapFitter::drop_shared(const BandEchoes& echoes, Index row, Vector& z) const {
  for (const BandEcho& other : echoes) {
    for (Index t = 0; t < T && !is_whole_ && other.row != row; ++t) {
      if (sharer(row, t, other.row) >= 0) z.segment(t * R, R).setZero();
    }
  }
}

double OverlapFitter::energy(const Vector& z) {
  noise_.solve(z, solved_);
  return z.dot(solved_).real() / noise_.level[bin_];
}

double OverlapFitter::unshared_power(Index row, Index alias, Index bin) {
  cube_.get(alias, bin_ = bin, z_);
  double count = 0;
  for (Index t = 0; t < T; ++t) {
    if (sharer(alias, t, row) >= 0) {
      z_.segment(t * R, R).setZero();
    } else {
      count += double(R);
    }
  }
  const double own = noise_.energy[row * plan_.bins + bin] / noise_.level[bin];
  const double power = energy(z_) - count;
  const double leak = plan_.tuned.band_leak * own * count / double(plan_.N);
  return power > threshold_ + plan_.tuned.significance * std::sqrt(count) + 2 * leak ? power : 0;
}

void OverlapFitter::aim(BandEchoes& echoes, Index own) {
  BandEcho& echo = echoes[own];
  rest(echoes, own, echo.row, z_);
  drop_shared(echoes, echo.row, z_);
  scanner_.aim(0);
  plan_.manifold.steer(direction_of(scanner_.best_of(z_).cosines), steering_);
  for (Index i = 0; i < plan_.N; ++i) other_(i) = steering_[i] * plan_.gains[i];
  echo.amplitude *= other_.dot(echo.wave) / other_.squaredNorm();
  echo.wave = other_;
}

// G a = b, with G_jk = v_j' R^-1 v_k where they overlap and b_j = v_j' R^-1 z_j, by Gauss.
double OverlapFitter::balance(BandEchoes& echoes) {
  const size_t J = echoes.size();
  std::array<std::array<Complex, most_echoes + 1>, most_echoes> G;
  std::array<Complex, most_echoes> b;
  std::array<double, most_echoes> gain;
  for (size_t j = 0; j < J; ++j) {
    noise_.solve(echoes[j].wave, solved_);
    for (size_t k = 0; k < J; ++k) {
      add(echoes[k], 1, echoes[j].row, z_.setZero());
      G[j][k] = solved_.dot(z_);
    }
    gain[j] = G[j][j].real();
    G[j][J] = b[j] = cube_.beam(solved_, echoes[j].row, bin_);
  }
  for (size_t p = 0; p < J; ++p) {
    if (!(G[p][p].real() > manifold::least_wave_novelty / 2 * gain[p])) return 0;  // one echo twice
    for (size_t j = 0; j < J; ++j) {
      const Complex factor = j == p ? 0 : G[j][p] / G[p][p];
      for (size_t k = p; k <= J; ++k) G[j][k] -= factor * G[p][k];
    }
  }
  double explained = 0;
  for (size_t j = 0; j < J; ++j) {
    echoes[j].amplitude = G[j][J] / G[j][j];
    echoes[j].power = std::norm(echoes[j].amplitude) * gain[j] / noise_.level[bin_];
    explained += (std::conj(b[j]) * echoes[j].amplitude).real() / noise_.level[bin_];
  }
  return explained;
}

// The antennas' errors in a strong echo's cells could pass for a weak one in another row. But a
// true one is also in the cells that it has to itself.
bool OverlapFitter::is_borne_out(const BandEchoes& echoes, Index own) {
  const BandEcho& echo = echoes[own];
  rest(echoes, own, echo.row, z_);
  other_ = echo.amplitude * echo.wave;
  for (const BandEcho& other : echoes) {
    if (other.power <= echo.power) continue;
    if (other.row == echo.row) return true;
    if (echo.power < plan_.tuned.band_leak * other.power) return false;
    for (Index t = 0; t < T; ++t) {
      if (sharer(echo.row, t, other.row) >= 0) other_.segment(t * R, R).setZero();
    }
  }
  noise_.solve(other_, solved_);
  return 2 * solved_.dot(z_).real() >= solved_.dot(other_).real();
}

double OverlapFitter::place(BandEchoes& echoes, Index own, const std::vector<Index>& rows) {
  double most = 0;
  const BandEchoes before = echoes;
  for (const Index row : rows) {
    BandEchoes trial = before;
    trial[own].row = row;
    aim(trial, own);
    const double explained = balance(trial);
    if (explained <= most) continue;
    bool is_sound = true;
    for (Index j = 0; j < std::ssize(trial); ++j) is_sound = is_sound && is_borne_out(trial, j);
    if (is_sound) most = explained, echoes = std::move(trial);
  }
  return most;
}

std::vector<Index> OverlapFitter::orbit(Index row) const {
  std::vector<Index> rows{row};
  for (const Index offset : aliases_) rows.push_back(plan_.row_at(row + offset));
  std::ranges::stable_sort(rows.begin() + 1, rows.end(), std::greater{},
                           [&](Index at) { return energy_in(at); });
  return rows;
}

BandEchoes OverlapFitter::if_they_explain(BandEchoes echoes, double most_left) {
  if (echoes.empty()) return {};
  const double N = double(plan_.N), noise = N + plan_.tuned.significance * std::sqrt(N);
  const double strongest = std::ranges::max(echoes, {}, &BandEcho::power).power;
  for (const Index row : orbit(echoes[0].row)) {
    rest(echoes, -1, row, z_);
    if (energy(z_) > noise + std::min(plan_.tuned.copy_misfit * strongest, most_left)) return {};
  }
  return echoes;
}

std::pair<BandEchoes, double> OverlapFitter::grow(Index start, bool may_move, double least) {
  const std::vector<Index> rows = orbit(start);
  BandEchoes echoes{{start, Vector::Zero(plan_.N)}};
  double explained = place(echoes, 0, {start});
  while (echoes.size() < most_echoes) {
    BandEchoes trial = echoes;
    trial.push_back({start, Vector::Zero(plan_.N)});
    double more = place(trial, std::ssize(trial) - 1, rows);
    for (int sweep = 0; sweep < sweeps && more > explained + least / 2; ++sweep) {
      for (Index j = 0; j < std::ssize(trial); ++j) {
        const bool moves = sweep == 0 && (j > 0 || may_move);
        more = std::max(more, place(trial, j, moves ? rows : std::vector{trial[j].row}));
      }
    }
    if (more < explained + least) break;
    echoes = std::move(trial), explained = more;
  }
  return {echoes, explained - least * double(echoes.size())};
}

// Where nothing can be subtracted, each echo is told by the channels that it has to itself.
BandEchoes OverlapFitter::fit_unshared(Index row, Index rival) {
  BandEchoes echoes{{row, Vector::Zero(plan_.N), 0, 1}, {rival, Vector::Zero(plan_.N), 0, 1}};
  for (Index j = 0; j < 2; ++j) {
    aim(echoes, j);
    other_ = echoes[j].wave;
    drop_shared(echoes, echoes[j].row, other_);
    if (2 * (other_.array() != Complex(0)).count() <= plan_.N) return {};
    noise_.solve(other_, solved_);
    const double gain = solved_.dot(other_).real();
    echoes[j].amplitude = cube_.beam(solved_, echoes[j].row, bin_) / gain;
    const double power = std::norm(echoes[j].amplitude) * gain / noise_.level[bin_];
    if (j == 1 && power < (1 - 2 * plan_.tuned.copy_misfit) * unshared_power(row, rival, bin_))
      return {};
  }
  return echoes;
}

BandEchoes OverlapFitter::search(Index row, Index rival, Index bin) {
  bin_ = bin;
  if (!is_whole_) return fit_unshared(row, rival);
  // Two false rows can add up to one true one, and fit the array's errors a little better.
  const double unshared = unshared_power(row, rival, bin), least = threshold_ + unshared / 4;
  // The row with the most energy may be neither echo's, but one between them.
  const std::vector<Index> rows = orbit(row);
  std::pair<BandEchoes, double> best;
  for (const Index start : std::span(rows).first(std::min(most_starts, rows.size()))) {
    if (auto found = grow(start, true, least); found.second > best.second) best = std::move(found);
  }
  return if_they_explain(best.first, most_left(best.first, row, unshared));
}

BandEchoes OverlapFitter::search_beneath(Index row, Index bin) {
  bin_ = bin;
  if (!is_whole_) return {};
  const BandEchoes echoes = grow(row, false, threshold_).first;
  return if_they_explain(echoes, most_left(echoes, row, 0));
}

BandEchoes OverlapFitter::follow(BandEchoes echoes, Index down, Index bin) {
  bin_ = bin;
  for (BandEcho& echo : echoes) echo.row = plan_.row_at(echo.row + down);
  return is_whole_ && balance(echoes) > 0 ? if_they_explain(std::move(echoes), any) : BandEchoes{};
}

Vector OverlapFitter::separated(const BandEchoes& echoes, Index row, Index bin) {
  bin_ = bin;
  rest(echoes, -1, row, z_);
  drop_shared(echoes, row, z_);
  for (const BandEcho& echo : echoes) {
    if (echo.row == row) z_ += echo.amplitude * echo.wave;
  }
  return z_;
}

}  // namespace hlvm::frame
