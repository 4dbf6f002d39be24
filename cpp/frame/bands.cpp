#include "frame/bands.hpp"

#include <deque>
#include <queue>
#include <random>

#include "fourier/line.hpp"
#include "frame/overlaps.hpp"
#include "frame/peaks.hpp"

namespace hlvm::frame {
namespace {

// A band that is no farther than this from a row is on it.
constexpr double row_slack = 5e-4;

// The likeliest cell goes first, and takes the cells of its aliases.
class Separator {
 public:
  Separator(const Plan& plan, const Cube& cube, double floor)
      : plan_(plan),
        cube_(cube),
        noise_(plan, cube, floor, 1),  // aliases fill the ranges of their echoes
        scanner_(plan, noise_),
        threshold_(PeakFinder(plan, cube, noise_, scanner_, false).threshold()),
        scan_(plan, cube, noise_, scanner_, threshold_),
        fitter_(plan, cube, noise_, scanner_, threshold_),
        fates_(scan_.cells.size(), Fate::open) {}

  std::vector<Peak> run() {
    for (Index n = 0; n < std::ssize(scan_.cells); ++n) offer(n, nullptr, 0);
    while (!bids_.empty()) {
      const Bid bid = bids_.top();
      bids_.pop();
      if (fates_[bid.cell] == Fate::open) settle(bid);
    }
    write();
    return std::move(unresolved_);
  }

 private:
  enum class Fate : char { open, echo, alias };
  struct Claim {
    BandEchoes echoes;  // if several rows share its cells
    bool is_resolved;
  };
  struct Bid {
    double likelihood;
    Index cell;
    const Claim* beside;  // that of a neighbour
    Index down;           // the rows from that neighbour to this cell
    bool operator<(const Bid& other) const { return likelihood < other.likelihood; }
  };
  struct Separated {
    Index row, bin;
    Vector z;
  };

  int index(Index row, Index bin) const { return scan_.index[row * plan_.bins + bin]; }
  double energy(const Cell& cell) const {
    return noise_.energy[cell.row * plan_.bins + cell.bin] / noise_.level[cell.bin];
  }

  // Of an echo in this cell, over noise: a plane wave, or any channels at all if the antennas are
  // not as described. Each free amplitude costs 1 + log of its power.
  void offer(Index n, const Claim* beside, Index down) {
    const Cell& cell = scan_.cells[n];
    const double N = double(plan_.N), mean = std::max(energy(cell) / N, 1.0);
    const double likelihood =
        std::max(cell.sinr - 1 - std::log1p(cell.sinr), N * (mean - 1 - std::log(mean)));
    if (2 * likelihood < plan_.tuned.faint_share * threshold_ || fates_[n] != Fate::open) return;
    // An echo's cells lie together, and most echoes are at rest. Of equals, the slower goes first.
    const double prior = plan_.tuned.band_prior * (beside ? 4 : plan_.is_static(cell.row)) -
                         std::abs(double(plan_.doppler_of(cell.row))) / double(plan_.rows);
    bids_.push({likelihood + prior, n, beside, down});
  }

  void settle(const Bid& bid) {
    const Cell& cell = scan_.cells[bid.cell];
    const Cell* rival = nullptr;
    double most = 0;
    for (const Index offset : fitter_.aliases()) {
      const int n = index(plan_.row_at(cell.row + offset), cell.bin);
      if (n < 0 || fates_[n] != Fate::open) continue;
      const double power = fitter_.unshared_power(cell.row, scan_.cells[n].row, cell.bin);
      if (power > most) most = power, rival = &scan_.cells[n];
    }
    const double N = double(plan_.N), left = energy(cell) - (1 + scan_error) * cell.sinr;
    const bool is_crowded = left > threshold_ + N + 2 * std::sqrt(N);
    const bool is_hopeless = bid.beside && !bid.beside->is_resolved;

    BandEchoes echoes;
    if (bid.beside && !bid.beside->echoes.empty()) {
      echoes = fitter_.follow(bid.beside->echoes, bid.down, cell.bin);
    }
    const bool was_overlap = bid.beside && !bid.beside->echoes.empty();
    if (echoes.empty() && !is_hopeless && (rival || (is_crowded && (was_overlap || !bid.beside)))) {
      echoes = rival ? fitter_.search(cell.row, rival->row, cell.bin)
                     : fitter_.search_beneath(cell.row, cell.bin);
    }
    const bool is_resolved = !echoes.empty() || !rival;
    const bool is_offset = std::abs(plan_.range.wrapped(double(cell.bin))) < plan_.leakage_bins[1];
    if (!is_resolved && !bid.beside && !is_offset) give_up(*rival, most);

    std::vector<Index> rows;
    for (const BandEcho& echo : echoes) {
      if (!std::ranges::count(rows, echo.row)) rows.push_back(echo.row);
    }
    if (rows.empty()) rows.push_back(cell.row);
    if (rows.size() == 1) echoes.clear();
    for (const Index row : rows) {
      if (rows.size() > 1)
        separated_.push_back({row, cell.bin, fitter_.separated(echoes, row, cell.bin)});
    }
    take(rows, cell.bin, claims_.emplace_back(Claim{std::move(echoes), is_resolved}));
  }

  void take(const std::vector<Index>& rows, Index bin, const Claim& claim) {
    for (const Index row : rows) {
      if (const int n = index(row, bin); n >= 0) fates_[n] = Fate::echo;
    }
    for (const Index row : rows) {
      for (const Index offset : fitter_.aliases()) {
        const int n = index(plan_.row_at(row + offset), bin);
        if (n >= 0 && fates_[n] == Fate::open) fates_[n] = Fate::alias;
      }
      for (const Index down : {-1, 0, 1}) {
        for (const Index along : {-1, 0, 1}) {
          const int n = index(plan_.row_at(row + down), plan_.bin_at(bin + along));
          if (n >= 0) offer(n, &claim, down);
        }
      }
    }
  }

  void give_up(const Cell& cell, double sinr) {
    Peak& peak = unresolved_.emplace_back();
    peak.doppler = {double(plan_.doppler_of(cell.row)), 0}, peak.range = {double(cell.bin), 0};
    peak.direction = direction_of(cell.cosines);
    peak.amplitude = std::sqrt(sinr), peak.noise = 1;
    peak.cause = Cause::overlap;
  }

  // Zeros would take the measured noise down, so an alias gives way to a draw of that noise.
  void write() {
    const auto put = [&](Index row, Index bin, const Vector& z, Made made) {
      cube_.made[row * plan_.bins + bin] = made;
      for (Index i = 0; i < plan_.N; ++i) cube_.line(row, i)[bin] = Sample(z(i));
    };
    std::minstd_rand random;
    const auto uniform = [&] { return double(random()) / double(random.modulus); };
    Vector white(plan_.N), z(plan_.N);
    for (Index n = 0; n < std::ssize(scan_.cells); ++n) {
      if (fates_[n] != Fate::alias) continue;
      const Cell& cell = scan_.cells[n];
      for (Complex& each : white) {
        const double size = std::sqrt(-noise_.level[cell.bin] * std::log(uniform()));
        each = std::polar(size, 2 * std::numbers::pi * uniform());
      }
      noise_.colour(white, z);
      put(cell.row, cell.bin, z, Made::noise);
    }
    for (const auto& [row, bin, own] : separated_) put(row, bin, own, Made::separated);
  }

  const Plan& plan_;
  const Cube& cube_;
  const Interference noise_;
  Scanner scanner_;
  const double threshold_;
  const Scan scan_;
  OverlapFitter fitter_;
  std::vector<Fate> fates_;  // of the scan's cells
  std::priority_queue<Bid> bids_;
  std::deque<Claim> claims_;
  std::vector<Separated> separated_;
  std::vector<Peak> unresolved_;
};

// A band that lies between rows is shifted by a phase in slow time.
void shift_rows(const Cube& cube, Index channel, double rows) {
  const fourier::Line line(cube.rows);
  auto cells = Eigen::ArrayXXcf::Map(cube.line(0, channel), cube.bins, cube.rows,
                                     Eigen::OuterStride<>(cube.channels * cube.bins));
  Eigen::ArrayXXcf columns = cells.transpose();
  line.transform_columns(columns, true);
  for (Index loop = 0; loop < cube.rows; ++loop) {
    columns.row(loop) *= Sample(phasor(-rows * double(loop) / double(cube.rows))[0]);
  }
  line.transform_columns(columns, false);
  cells = columns.transpose();
}

}  // namespace

void demodulate(const Plan& plan, const Cube& received, const Cube& cube) {
  for (Index i = 0; i < cube.channels; ++i) {
    const double rows = plan.band_rows.empty() ? 0 : plan.band_rows[i / received.channels];
    const Index whole = std::lround(rows);
    for (Index row = 0; row < cube.rows; ++row) {
      std::copy_n(received.line(plan.row_at(row + whole), i % received.channels), cube.bins,
                  cube.line(row, i));
    }
    if (std::abs(rows - double(whole)) > row_slack) shift_rows(cube, i, rows - double(whole));
  }
}

std::vector<Peak> separate_bands(const Plan& plan, const Cube& cube, double floor) {
  return Separator(plan, cube, floor).run();
}

}  // namespace hlvm::frame
