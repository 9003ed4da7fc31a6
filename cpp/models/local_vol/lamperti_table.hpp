// The leverage over one step, with Lamperti's coordinate, in the form that the kernel searches.
#pragma once

#include <vector>

#include "process/leverage.hpp"
#include "simd/lamperti.hpp"

namespace heston_rg::detail {

class LampertiTable {
 public:
  /// Both coordinates count from the log spot `origin`, near which the search is finest.
  void build(const LeverageTable& leverage, double start, double end, double origin,
             bool is_single);

  [[nodiscard]] LampertiView view() const;

  /// Roughly the memory of a table of so many spots, and the nanoseconds to build it.
  static double bytes(std::size_t spots) { return 2000 + 32 * static_cast<double>(spots); }
  static double cost(std::size_t spots) { return 1000 + 12 * static_cast<double>(spots); }

 private:
  struct Buckets {
    std::vector<std::uint16_t> first_cells;
    double width{};

    void fill(const std::vector<double>& cells, cell_of::Number axis);
    [[nodiscard]] CellSearch view() const;
  };

  std::vector<double> doubles_;
  std::vector<float> floats_;  // If there are any, they stand for the doubles.
  Buckets by_log_spot_;
  Buckets by_coordinate_;
};

}  // namespace heston_rg::detail
