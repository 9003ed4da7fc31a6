// The constants of the matched steps of several assets on a grid, and their slopes.
#pragma once

#include <vector>

#include "paper/discretisation.hpp"
#include "simd/matched_step.hpp"

namespace heston_rg::detail {

MatchedConstants matched_constants(const Piece& piece, double h);

class MatchedSteps {
 public:
  MatchedSteps(const SquareRootModel& model, const Discretisation& steps, const Term& term,
               bool with_slopes);

  [[nodiscard]] const MatchedConstants& constants(std::size_t interval, std::size_t level,
                                                  std::size_t asset) const {
    return constants_[place(interval, level, asset)];
  }
  [[nodiscard]] const MatchedSlopes& slopes(std::size_t interval, std::size_t level,
                                            std::size_t asset) const {
    return slopes_[place(interval, level, asset)];
  }
  /// The index of an interval's mixing.
  [[nodiscard]] std::size_t mixing(std::size_t interval) const { return mixings_[interval]; }

 private:
  [[nodiscard]] std::size_t place(std::size_t interval, std::size_t level,
                                  std::size_t asset) const {
    return places_[(asset * levels_ + level) * mixings_.size() + interval];
  }

  std::size_t levels_;
  std::vector<std::size_t> mixings_;
  std::vector<std::uint32_t> places_;  // Equal periods share their entries.
  std::vector<MatchedConstants> constants_;
  std::vector<MatchedSlopes> slopes_;
};

}  // namespace heston_rg::detail
