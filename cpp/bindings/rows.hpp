// The rows of NumPy's structured arrays, by the names of their fields.
#pragma once

#include <cstring>
#include <string>

#include "bindings/arrays.hpp"

namespace hlvm::bindings {

struct Field {
  std::string name;
  Index offset, size;
  char kind;  // as NumPy has it. A number has eight bytes, or twice that if it is complex.

  double read(const char* row) const {
    if (kind == 'b') return row[offset] != 0;
    std::int64_t bits;
    std::memcpy(&bits, row + offset, sizeof bits);
    return kind == 'i' ? double(bits) : std::bit_cast<double>(bits);
  }
  template <class Number>
  void write(char* row, Number value) const {
    const auto put = [&](auto exact) { std::memcpy(row + offset, &exact, sizeof exact); };
    if constexpr (std::is_same_v<Number, Complex>) {
      put(value);
    } else {
      kind == 'f' ? put(double(value)) : kind == 'i' ? put(std::int64_t(value)) : put(bool(value));
    }
  }
};

// Asking NumPy takes longer than filling a small table, so it is asked once.
struct RowType {
  RowType() = default;
  explicit RowType(const py::object& given) : dtype(given) {
    const py::object described = dtype.attr("fields");
    for (const py::handle name : dtype.attr("names")) {
      const py::tuple entry = described[name];
      const py::dtype own = entry[0];
      fields.push_back(
          {name.cast<std::string>(), entry[1].cast<Index>(), own.itemsize(), own.kind()});
    }
  }

  // Null if it has none of that name.
  const Field* find(std::string_view name) const {
    const auto found = std::ranges::find(fields, name, &Field::name);
    return found == fields.end() ? nullptr : &*found;
  }

  py::dtype dtype;
  std::vector<Field> fields;
};

// Fills a table of zeros. Every row must name the same fields in the same order, and those that the
// table lacks are passed over.
class RowWriter {
 public:
  RowWriter(const RowType& type, Index count)
      : table(type.dtype, count), type_(type), next_(static_cast<char*>(table.mutable_data())) {
    std::fill_n(next_, table.nbytes(), 0);
  }

  char* begin_row() {
    row_ = std::exchange(next_, next_ + table.itemsize()), column_ = 0;
    return row_;
  }
  template <class Number>
  void operator()(const char* name, Number value) {
    if (column_ == known_) order_.at(known_++) = type_.find(name);
    if (const Field* field = order_[column_++]) field->write(row_, value);
  }

  py::array table;

 private:
  const RowType& type_;
  std::array<const Field*, 32> order_;
  char *next_, *row_ = nullptr;
  size_t column_ = 0, known_ = 0;
};

inline double degrees(double radians) { return radians * (180 / std::numbers::pi); }
inline double radians(double degrees) { return degrees * (std::numbers::pi / 180); }

}  // namespace hlvm::bindings
