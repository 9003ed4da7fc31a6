// Storage for rows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <new>
#include <span>

#include "execution/interrupt.hpp"
#include "simd/kernels.hpp"

namespace heston_rg::detail {

/// A view of consecutive rows of equal width.
struct Rows {
  double* data{};
  std::size_t width{};

  double* operator[](std::size_t row) const { return data + row * width; }
  [[nodiscard]] Rows from(std::size_t row) const { return {(*this)[row], width}; }
  void clear(std::size_t row) const { std::fill_n((*this)[row], width, 0.0); }
  void copy(std::size_t row, const double* source) const {
    std::copy_n(source, width, (*this)[row]);
  }
};

/// Zeroed memory, aligned to cache lines, for rows of any width up to max_width.
class RowBuffer {
 public:
  RowBuffer(std::size_t rows, std::size_t max_width)
      : size_(rows * max_width),
        data_(static_cast<double*>(::operator new(rows * max_width * sizeof(double), alignment))) {
    constexpr std::size_t words_between_polls = 1U << 20U;
    for (std::size_t first = 0; first < size_; first += words_between_polls) {
      if (first > 0) poll_interrupt();
      std::fill_n(data_.get() + first, std::min(words_between_polls, size_ - first), 0.0);
    }
  }

  [[nodiscard]] Rows rows(std::size_t width) const { return {data_.get(), width}; }
  [[nodiscard]] std::span<const double> words() const { return {data_.get(), size_}; }

 private:
  static constexpr std::align_val_t alignment{64};
  struct Release {
    void operator()(double* data) const { ::operator delete(data, alignment); }
  };
  std::size_t size_;
  std::unique_ptr<double, Release> data_;
};

/// Rounds a number of paths up to that of the narrowest row that holds them.
constexpr std::size_t padded_width(std::size_t paths, std::size_t paths_per_word = 1) {
  const std::size_t granule = row_granule * paths_per_word;
  return (paths + granule - 1) / granule * granule;
}

}  // namespace heston_rg::detail
