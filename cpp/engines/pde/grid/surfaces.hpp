// Storage for functions of the spot and the variance, laid out as the kernels need it.
#pragma once

#include "engines/pde/grid/mesh.hpp"
#include "simd/grid.hpp"
#include "simd/rows.hpp"

namespace heston_rg::detail::pde {

constexpr std::size_t rounded_up(std::size_t count, std::size_t multiple) {
  return (count + multiple - 1) / multiple * multiple;
}

class Surfaces {
 public:
  Surfaces(std::size_t count, const Mesh& mesh, std::size_t lanes)
      : rows_(rounded_up(mesh.variances.size(), lanes)),
        stride_(rounded_up(mesh.spots.size() + std::max<std::size_t>(lanes - 1, 2), lanes)),
        buffer_(count * rows_ + 2, stride_) {}  // A stencil may read past the first and last row.

  [[nodiscard]] Rows operator[](std::size_t index) const {
    return buffer_.rows(stride_).from(1 + index * rows_);
  }
  /// The memory of the first few surfaces.
  [[nodiscard]] std::span<double> words(std::size_t count) const {
    return {(*this)[0].data, count * rows_ * stride_};
  }
  [[nodiscard]] std::size_t stride() const { return stride_; }
  /// Takes the values of surfaces of the same size.
  void copy(const Surfaces& other) {
    std::ranges::copy(other.buffer_.words(), buffer_.rows(stride_).data);
  }

 private:
  std::size_t rows_;
  std::size_t stride_;
  RowBuffer buffer_;
};

}  // namespace heston_rg::detail::pde
