#include "window/stretches.hpp"

#include <cmath>
#include <numeric>

#include "window/excess.hpp"

namespace hlvm::window {
namespace {

// How often the bins of targets are taken out of a line, to see what they hid.
constexpr int most_attempts = 4;
// On either side of an edge, so many bins get a closer look.
constexpr Index doubtful_bins = 4;

BinSpan part(BinSpan line, Interval interval) {
  return line.subspan(interval.first, interval.size());
}
Bins rest(BinSpan line, Interval interval) {
  return joined(line.first(interval.first), line.subspan(interval.last));
}

Index barely(Index count) { return (3 * count + 3) / 4; }

struct Placed {
  Interval interval;
  double score = laws::no_evidence;
};

// The interval with the largest sum of leanings, less `cost` for each end within the line. It has
// at least `fewest` bins, and so has whatever lies on either side.
Placed best_interval(const Reals& leaning, Index fewest, double cost) {
  const Index K = std::ssize(leaning);
  std::vector<double> sums(K + 1);
  std::partial_sum(leaning.begin(), leaning.end(), sums.begin() + 1);
  Placed best, start;  // the best first place so far, of those within the line
  for (Index last = fewest; last <= K; ++last) {
    if (const Index first = last - fewest; first >= fewest && -sums[first] - cost > start.score) {
      start = {{first}, -sums[first] - cost};
    }
    if (last < K && last > K - fewest) continue;
    const double end = sums[last] - (last < K ? cost : 0);
    if (last < K && end > best.score) best = {{0, last}, end};
    if (end + start.score > best.score) best = {{start.interval.first, last}, end + start.score};
  }
  return best;
}

// K log det of the mean of u u', over some whitened bins u of unit length, less its mean where
// their covariance is the identity. Bartlett's pivots are Gamma(K - i) variables.
double log_volume(const Shape& shape, Interval interval) {
  Reals weight(padded(shape.K));
  for (Index k = interval.first; k < interval.last; ++k) weight[k] = 1 / shape.power[k];
  Matrix S(shape.N, shape.N);
  weighted_scatter(shape.white, weight, S);
  Whitener whitener(shape.N);
  if (!whitener.compute(S)) throw Collapsed{};
  const double K = double(interval.size()), N = double(shape.N);
  double bias = 0;
  for (double i = 0; i < N; ++i) bias += std::log((K - i - 0.5) / K);
  return K * (whitener.log_determinant() - N * std::log(K) - bias * N / (N + 1));
}

}  // namespace

Stretches::Stretches(const manifold::Manifold& manifold, const Columns& z,
                     const Constants& constants)
    : shortest(std::max(2 * z.rows(), shortest_stretch)),
      manifold_(manifold),
      z_(z),
      constants_(constants),
      N(z.rows()) {}

std::vector<Bins> Stretches::split(BinSpan line) const {
  Bins witnesses(line.begin(), line.end());
  for (int attempt = 1;; ++attempt) {
    const std::vector<Bins> stretches = cut_at(line, find_edges(witnesses));
    const Bins objects = objects_among(stretches);
    const auto is_object = [&](Index k) { return std::ranges::binary_search(objects, k); };
    if (std::erase_if(witnesses, is_object) == 0 || attempt == most_attempts) return stretches;
  }
}

// A real object is a hump of strong waves with a diffuse tail. It makes edges of its own, and would
// null itself in the small class that they leave. So the edges must stand without any bins beside
// them that are crowded. A short stretch that ends on both sides must also be level and diffuse, or
// lack something that its neighbour holds, which no target can bring about.
Bins Stretches::objects_among(const std::vector<Bins>& stretches) const {
  Bins bins;
  const Index count = std::ssize(stretches);
  for (Index i = 0; i < count; ++i) {
    const BinSpan whole = stretches[i];
    const bool ends_soon = 0 < i && i + 1 < count && std::ssize(whole) < 2 * shortest;
    const Index near = std::min(std::ssize(whole), 2 * shortest);
    for (const Index j : {i - 1, i + 1}) {
      if (j < 0 || j == count) continue;
      const BinSpan own = j < i ? whole.first(near) : whole.last(near);
      const Excess excess(manifold_, z_, own, stretches[j], constants_);
      bool is_object = excess.is_crowded();
      if (!is_object && ends_soon && stretches[j].size() >= stretches[2 * i - j].size()) {
        const bool lacks = Excess(manifold_, z_, stretches[j], own, constants_).is_plain();
        is_object = !lacks && !(excess.is_diffuse(constants_.least_lack) && excess.is_level());
      }
      if (is_object) bins.insert(bins.end(), own.begin(), own.end());
    }
  }
  std::ranges::sort(bins);
  return bins;
}

std::vector<Bins> Stretches::cut_at(BinSpan line, const Bins& edges) const {
  Bins cuts{0};
  for (const Index bin : edges) cuts.push_back(std::ranges::lower_bound(line, bin) - line.begin());
  cuts.push_back(std::ssize(line));

  // An edge was found among other stretches than the two that it parts, which place it better.
  std::vector<Bins> stretches;
  for (size_t i = 1; i < cuts.size(); ++i) {
    const Index first = cuts[i - 1];
    if (i + 1 < cuts.size()) {
      cuts[i] = first + best_cut(part(line, {first, cuts[i + 1]}), cuts[i] - first);
    }
    stretches.emplace_back(line.begin() + first, line.begin() + cuts[i]);
  }
  return stretches;
}

// Binary segmentation, in which a stretch within the line counts as well as one at its end.
Bins Stretches::find_edges(const Bins& whole) const {
  Bins edges;
  std::vector<Bins> lines{whole};
  while (!lines.empty()) {
    Bins line = std::move(lines.back());
    lines.pop_back();
    std::optional<Interval> found;
    for (int attempt = 0; attempt < most_attempts && std::ssize(line) >= 2 * shortest; ++attempt) {
      Profile profile(manifold_, z_, line);
      Bins targets;
      const auto step = attempt == 0 ? find_step(line, profile) : std::nullopt;
      found = step ? Interval{0, *step} : find_stretch(line, profile, shortest, targets);
      if (found || targets.empty()) break;
      std::ranges::sort(targets);
      std::erase_if(line, [&](Index k) { return std::ranges::binary_search(targets, k); });
    }
    if (!found) continue;
    const Bins cuts{0, found->first, found->last, std::ssize(line)};
    for (size_t i = 0; i < 3; ++i) {
      if (cuts[i] == cuts[i + 1]) continue;
      if (cuts[i] > 0) edges.push_back(line[cuts[i]]);
      lines.emplace_back(line.begin() + cuts[i], line.begin() + cuts[i + 1]);
    }
  }
  std::ranges::sort(edges);
  return edges;
}

// A step in power, which may leave every beam's share as it was. The medians of two blocks must
// both stand above those of the two beside them, which neither a patch nor a slope brings about.
std::optional<Index> Stretches::find_step(BinSpan line, Profile& profile) const {
  const Index K = std::ssize(line), block = shortest / 2, blocks = K / block;
  const auto start = [&](Index j) { return j * K / blocks; };
  std::vector<double> level(blocks);
  for (Index j = 0; j < blocks; ++j) {
    level[j] =
        median_of(std::span(profile.log_powers()).subspan(start(j), start(j + 1) - start(j)));
  }
  const double least = std::max(std::log(constants_.least_step),
                                2 * plain_sigmas * profile.roughness() / std::sqrt(double(block)));
  // From the middle outwards, so that a line with many steps is cut in halves.
  for (Index i = 0; i < blocks; ++i) {
    const Index j = blocks / 2 + (i % 2 == 0 ? i / 2 : -(i + 1) / 2);
    if (j < 2 || j + 2 > blocks) continue;
    const auto [low_before, high_before] = std::minmax(level[j - 2], level[j - 1]);
    const auto [low_after, high_after] = std::minmax(level[j], level[j + 1]);
    const bool rises = low_after - high_before > least, falls = low_before - high_after > least;
    if (!rises && !falls) continue;
    const Interval near{start(std::max<Index>(j - 3, 0)), start(std::min(j + 3, blocks))};
    const Index cut = near.first + best_cut(part(line, near), start(j) - near.first);
    const BinSpan before = part(line, {near.first, cut}), after = part(line, {cut, near.last});
    const Excess excess(manifold_, z_, rises ? after : before, rises ? before : after, constants_);
    if (excess.is_diffuse(constants_.least_step)) return cut;
  }
  return {};
}

// If what differs is no stretch of clutter with so many bins, `targets` gets the bins to blame.
std::optional<Interval> Stretches::find_stretch(BinSpan line, Profile& profile, Index fewest,
                                                Bins& targets) const {
  const Index K = std::ssize(line);
  const Change change = profile.best_change(4);
  if (change.evidence < constants_.edge_level) return {};
  // Bins of several levels spread the shares more widely than their law allows for.
  const bool is_sure = change.evidence > 2.5 * constants_.edge_level;
  if (!is_sure && profile.has_levels(constants_)) return {};

  const double cost = std::log(double(K));
  const Interval near = best_interval(profile.leanings(change.interval), 1, cost).interval;
  const Reals leaning = profile.leanings(near);
  const Placed free = best_interval(leaning, 1, cost);
  Placed held = best_interval(leaning, fewest, cost);
  if (free.score - held.score > constants_.padding_cost) {
    held = best_interval(leaning, barely(fewest), cost);
    held.score -= constants_.padding_cost / 2;
  }
  const Index fewer = std::min(free.interval.size(), K - free.interval.size());
  const bool fits = free.score - held.score <= constants_.padding_cost && 8 * fewer > 5 * fewest;
  if (!fits) {
    // The fault is with the shortest of the three pieces: a run, or what a misplaced edge left.
    const auto [first, last] = free.interval;
    Interval few = free.interval;
    for (const Interval end : {Interval{0, first}, Interval{last, K}}) {
      if (free.interval.size() >= fewest && 0 < end.size() && end.size() < few.size()) few = end;
    }
    targets.assign(line.begin() + few.first, line.begin() + few.last);
    return {};
  }
  const Interval interval = held.interval;
  const BinSpan inside = part(line, interval);
  const Bins outside = rest(line, interval);
  // Targets only add power, so either side may be the one that holds them.
  for (const bool is_inside : {true, false}) {
    const BinSpan loud = is_inside ? inside : outside,
                  quiet = is_inside ? BinSpan(outside) : inside;
    if (std::ssize(quiet) < barely(shortest)) continue;
    const Excess excess(manifold_, z_, loud, quiet, constants_);
    if (excess.is_diffuse()) return interval;
    if (targets.empty() && !excess.is_clutter()) targets = excess.holders();
  }
  if (!targets.empty()) return {};
  return interval;
}

// The likeliest place for the edge that lies near `cut`, with room for a stretch on each side.
Index Stretches::best_cut(BinSpan line, Index cut) const {
  const Index K = std::ssize(line);
  Reals leaning = Profile(manifold_, z_, line).leanings({0, cut});
  const auto likeliest = [&] {
    double total = 0, best = laws::no_evidence;
    for (Index k = 1; k < K; ++k) {
      total += leaning[k - 1];
      const Index fewer = std::min(k, K - k);
      const double score = total - (fewer < shortest ? constants_.padding_cost : 0);
      if (fewer < barely(shortest) || score <= best) continue;
      best = score;
      cut = k;
    }
  };
  likeliest();

  // A bin on the wrong side would pass for a target there, so that counts against the side.
  Shape before(manifold_, z_, line.first(cut)), after(manifold_, z_, line.subspan(cut));
  for (Index k = std::max<Index>(cut - doubtful_bins, 0); k < std::min(cut + doubtful_bins, K);
       ++k) {
    leaning[k] += after.surprise(z_, line[k], k - cut) - before.surprise(z_, line[k], k);
  }
  likeliest();
  return cut;
}

bool Stretches::has_edge(BinSpan line, BinSpan listed) const {
  const Index K = std::ssize(line);
  const auto place = [&](Index bin) { return std::ranges::lower_bound(line, bin) - line.begin(); };
  // The bins beyond an edge are about half of them at most, or they would rule the covariance.
  const Index most = (K + N / 2) / 2;
  const Index head = listed.empty() ? 0 : place(listed.back()) + 1;
  const Index tail = listed.empty() ? 0 : K - place(listed.front());
  if (K < N + 2 + shortest_run || (std::min(head, tail) > most && K < 2 * shortest)) return false;

  Profile profile(manifold_, z_, line);
  Bins targets;
  const auto found = find_stretch(line, profile, shortest_run, targets);
  if (!found) return false;
  if (found->first > 0 && found->last < K) {
    return std::min(found->size(), K - found->size()) >= shortest;
  }
  const Index before = found->first > 0 ? found->first : found->last, edge = line[before];
  const auto holds = [&](Index side, Index needed) { return needed <= side && side <= most; };
  if (!holds(before, head) && !holds(K - before, tail)) return false;
  if (listed.empty() || std::ssize(listed) > shortest_run) return true;

  // A few targets make an edge of their own, which goes with them.
  Bins others;
  std::ranges::set_difference(line, listed, std::back_inserter(others));
  const Index cut = std::ranges::lower_bound(others, edge) - others.begin();
  return 0 < cut && cut < std::ssize(others) &&
         Profile(manifold_, z_, others).evidence_at(cut) > constants_.edge_level / 4;
}

// Bartlett's test sees a change that lies in no beam, as beside a strong jammer. Its statistic has
// about the mean and the variance N (N - 1) / 2.
bool Stretches::differ(BinSpan first, BinSpan second) const {
  const Bins both = joined(first, second);
  Profile profile(manifold_, z_, both);
  const Index cut = std::ssize(first), K = profile.shape.K;
  if (std::min(cut, K - cut) < barely(shortest))
    return profile.evidence_at(cut) > constants_.edge_level;
  const double gain = log_volume(profile.shape, {0, K}) - log_volume(profile.shape, {0, cut}) -
                      log_volume(profile.shape, {cut, K});
  const double mean = double(N * (N - 1)) / 2;
  const double sigmas = ((gain + mean) / profile.redundancy - mean) / std::sqrt(mean);
  return sigmas > constants_.unlike_sigmas || profile.evidence_at(cut) > constants_.edge_level / 2;
}

bool Stretches::hold_other_clutter(BinSpan first, BinSpan second) const {
  return std::ssize(first) >= shortest_run && std::ssize(second) > N + 1 && differ(first, second) &&
         Excess(manifold_, z_, first, second, constants_).is_clutter();
}

}  // namespace hlvm::window
