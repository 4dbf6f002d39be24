// The best beam of each cell that could hold an echo.
#pragma once

#include "frame/scanner.hpp"

namespace hlvm::frame {

struct Cell : Beam {
  int row, bin;
  double sinr;
  Index point = -1;  // that owns it
};

struct Scan {
  Scan(const Plan& plan, const Cube& cube, const Interference& noise, Scanner& scanner,
       double threshold);

  std::vector<Cell> cells;  // by row, and then by bin
  std::vector<int> index;   // into them, rows by bins; -1 for a cell that was too weak to scan
  // The cells worth a fit: peaks of the best beam, and peaks of what it leaves. The latter hold
  // a further echo beside a stronger one, or one that is too fast for the Doppler axis.
  std::vector<Index> seeds;
};

}  // namespace hlvm::frame
