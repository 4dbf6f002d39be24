// One axis of a frame, range or Doppler: what its tapered transform makes of a point.
#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "batch/window.hpp"
#include "simd/eigen.hpp"

namespace hlvm::frame {

struct Position {
  double bins, deviation;
};

// hlvm.radar._processing.transform lays it out. Bins and positions are in cycles over the length.
struct Axis {
  Index length;
  Index lobe;                    // a tone on a bin leaves nothing this many bins away
  bool notch;                    // bin 0 has been removed, with its main lobe
  std::vector<double> taper;     // which sums to 1
  std::vector<Complex> kernel;   // the response at even offsets from 0 to the length
  std::vector<double> envelope;  // the most that a point leaves n bins from its top bin
  std::vector<Complex> correlation, precision;  // 3 x 3, of the noise in neighbouring bins
  double pace;  // the angle by which the matched filter turns as a point moves one bin
  double noise_gain;

  // Of a bin and its neighbours. The fourth entry is zero, and only fills a vector.
  struct Three {
    Eigen::Array4d re, im;
    Complex operator[](Index i) const { return {re(i), im(i)}; }
    Eigen::Array4d heights() const { return (re.square() + im.square()).sqrt(); }
  };
  std::vector<Three> near = {};  // the kernel again, for tones within a bin of the middle one
  // It must be called before any of the functions that take a `centre`.
  void tabulate();

  // The shortest way round: the spectrum is periodic.
  double wrapped(double offset) const {
    return offset - double(length) * std::floor(offset / double(length) + 0.5);
  }
  Index distance(Index a, Index b) const {
    return std::min(std::abs(a - b), length - std::abs(a - b));
  }
  // What a tone of amplitude 1 leaves in a bin.
  Complex response(Index bin, double position) const;
  // The same in the three bins about `centre`, of a tone that is within a bin of that.
  Three responses(Index centre, double position) const;
  // What a tone at zero leaves in a bin, were there no notch.
  Complex at_rest(Index bin) const { return kernel_at(double(-bin)); }
  // A peak's position, from the heights of the three bins about `centre`.
  double locate(Index centre, const std::array<double, 3>& heights) const;
  // Its standard deviation, for this SINR in the centre bin.
  double deviation(Index centre, double position, double sinr) const;
  // The weights w of the three bins that best find a point there, as w' y, with a bin's noise.
  std::array<Complex, 3> matched(Index centre, double position) const;

 private:
  Complex kernel_at(double offset) const;
  Three responses_at(Index centre, double offset) const;
};

}  // namespace hlvm::frame
