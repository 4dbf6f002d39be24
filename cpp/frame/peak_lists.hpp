// Peaks filed by where they are, so that the time to find one does not grow with their number.
#pragma once

#include "frame/peak.hpp"

namespace hlvm::frame {

// Many short lists in one block of memory. A peak must stay where it is in memory.
class PeakLists {
 public:
  explicit PeakLists(Index lists) : entries_(lists), lasts_(lists) {
    for (Index n = 0; n < lists; ++n) lasts_[n] = n;
  }

  void add(Index list, const Peak& peak) {
    lasts_[list] = entries_[lasts_[list]].next = std::ssize(entries_);
    entries_.push_back({&peak, 0});
  }
  // The first in a list that `fits`, if there is one.
  template <class Test>
  const Peak* find(Index list, Test fits) const {
    for (Index n = entries_[list].next; n != 0; n = entries_[n].next) {
      if (fits(*entries_[n].peak)) return entries_[n].peak;
    }
    return nullptr;
  }
  template <class Visit>
  void for_each(Index list, Visit visit) const {
    find(list, [&](const Peak& peak) { return visit(peak), false; });
  }

 private:
  struct Entry {
    const Peak* peak;
    Index next;  // 0 at the end
  };

  std::vector<Entry> entries_;  // a head for each list comes first
  std::vector<Index> lasts_;
};

// Each peak under its own row and the rows beside that.
class PeaksByRow {
 public:
  explicit PeaksByRow(const Plan& plan) : plan_(plan), rows_(plan.rows) {}

  void add(const Peak& peak) {
    for (const Index down : {-1, 0, 1}) rows_.add(plan_.row_at(peak.row + down), peak);
  }
  // The first whose top is within a bin of this cell and that `fits`, if there is one.
  template <class Test>
  const Peak* beside(Index row, Index bin, Test fits) const {
    return rows_.find(row, [&](const Peak& peak) {
      return plan_.range.distance(bin, peak.bin) <= 1 && fits(peak);
    });
  }

 private:
  const Plan& plan_;
  PeakLists rows_;
};

}  // namespace hlvm::frame
