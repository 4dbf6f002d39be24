#pragma once

#include <vector>

#include "batch/window.hpp"

namespace hlvm {

// A zeroed row-major array; table[row] points to that row.
template <class T>
class Table {
 public:
  Table(Index rows, Index cols) : cols_(cols), data_(rows * cols) {}
  T* operator[](Index row) { return data_.data() + row * cols_; }
  const T* operator[](Index row) const { return data_.data() + row * cols_; }

 private:
  Index cols_;
  std::vector<T> data_;
};

constexpr Index round_up(Index count, Index step) { return (count + step - 1) / step * step; }

}  // namespace hlvm
