// Echoes at one range that lie a whole number of bands apart, and so share cells of the map.
//
// Under Doppler division, transmitter t's channels in row d are the receivers' row d + s_t. So two
// rows hold the same numbers wherever d + s_t = d' + s_t'. The echoes' rows and directions are
// fitted together, by least squares, and then their phases tell whose each share is.
#pragma once

#include "frame/scanner.hpp"

namespace hlvm::frame {

struct BandEcho {
  Index row;
  Vector wave;  // its steering vector, with the gains
  Complex amplitude = 0;
  double power = 0;  // over the noise
};
using BandEchoes = std::vector<BandEcho>;

class OverlapFitter {
 public:
  OverlapFitter(const Plan& plan, const Cube& cube, const Interference& noise, Scanner& scanner,
                double threshold);

  // The rows that share a cell with row 0, as offsets.
  const std::vector<Index>& aliases() const { return aliases_; }
  // The SINR of the alias's channels that it does not share with this row, if that is more than
  // noise and the row's own leakage would be; or else zero.
  double unshared_power(Index row, Index alias, Index bin);
  // The echoes among a row and its aliases, of which `rival` has the most unshared power. It is
  // empty if no few plane waves explain them.
  BandEchoes search(Index row, Index rival, Index bin);
  // The same where no alias has any, so that the strongest echo is in this row.
  BandEchoes search_beneath(Index row, Index bin);
  // The same in a cell beside theirs, in whose rows they are taken to be.
  BandEchoes follow(BandEchoes echoes, Index down, Index bin);
  // What a row of theirs holds without the others.
  Vector separated(const BandEchoes& echoes, Index row, Index bin);

 private:
  // The transmitter of row `other` whose cell is that of transmitter t of `row`, or -1.
  Index sharer(Index row, Index t, Index other) const {
    return sharers_[plan_.row_at(other - row) * T + t];
  }
  // z += factor * what the echo's wave leaves in this row
  void add(const BandEcho& echo, Complex factor, Index row, Vector& z) const;
  // The cell less every echo but the one that is `spared`.
  void rest(const BandEchoes& echoes, Index spared, Index row, Vector& z) const;
  // Where the bands are not whole, another echo cannot be subtracted, so its channels are zeroed.
  void drop_shared(const BandEchoes& echoes, Index row, Vector& z) const;
  double energy(const Vector& z);
  void aim(BandEchoes& echoes, Index own);
  // Fits the amplitudes, and gives the energy that the echoes explain.
  double balance(BandEchoes& echoes);
  bool is_borne_out(const BandEchoes& echoes, Index own);
  // Moves an echo to the best of the rows, and gives the energy that all of them then explain.
  double place(BandEchoes& echoes, Index own, const std::vector<Index>& rows);
  // Adds echoes to one in the row `start` while each explains `least` more. It gives them, and what
  // they explain beyond that price.
  std::pair<BandEchoes, double> grow(Index start, bool may_move, double least);
  BandEchoes fit_unshared(Index row, Index rival);
  // The row, and then its aliases from the most energy down.
  std::vector<Index> orbit(Index row) const;
  double energy_in(Index row) const {
    return noise_.energy[row * plan_.bins + bin_] / noise_.level[bin_];
  }
  BandEchoes if_they_explain(BandEchoes echoes, double most_left);

  const Plan& plan_;
  const Cube& cube_;
  const Interference& noise_;
  Scanner& scanner_;
  const double threshold_;
  const Index T, R;
  bool is_whole_ = true;  // the bands lie a whole number of rows apart
  std::vector<Index> sharers_, aliases_;
  Index bin_ = 0;
  Vector z_, solved_, other_;
  Split steering_;
};

}  // namespace hlvm::frame
