// The generator on a mesh, by differences of order 4, and the systems that implicit steps solve.
#pragma once

#include <vector>

#include "engines/pde/grid/surfaces.hpp"
#include "process/square_root.hpp"

namespace heston_rg::detail::pde {

/// The terms in the variance alone, and the variance's factor of the mixed term.
class VarianceOperator {
 public:
  VarianceOperator(const Mesh& mesh, bool is_transposed);

  /// Sets up for these coefficients and the system 1 - scale A, unless it is already.
  void prepare(const Piece& piece, double scale);

  [[nodiscard]] const VarianceRow* rows() const { return rows_.data(); }
  [[nodiscard]] const Elimination* eliminations() const { return eliminations_.data(); }
  /// out = (1 - scale A) column
  void multiply(const std::vector<double>& column, std::vector<double>& out) const;
  /// The first and the second derivative, for GridKernels::add_terms.
  [[nodiscard]] std::vector<VarianceRow> differences() const;

 private:
  void build(const Piece& piece);
  void factorise(double scale);

  const Mesh* mesh_;
  bool is_transposed_;
  std::vector<Stencil> central_;
  const Piece* piece_{};
  double scale_{};
  std::vector<VarianceRow> rows_;
  std::vector<Elimination> eliminations_;
};

/// The terms in the log spot alone within one corridor. They are 0 on a barrier, and at an edge of
/// the grid they take the value to be linear in the spot.
class SpotOperator {
 public:
  SpotOperator(const Mesh& mesh, const Corridor& corridor, std::size_t stride,
               const GridKernels& kernels, bool is_transposed);

  /// The leverage has one entry for each column of the mesh, or none if it is 1.
  void prepare(double carry, std::span<const double> leverage, double scale);

  [[nodiscard]] GridOperator with(const VarianceRow* variance) const {
    return {shape_, part(part_count), part(mixed), variance};
  }
  /// The same with the first derivative at every column, and the diffusion at a variance and a
  /// leverage of 1, for GridKernels::add_terms.
  [[nodiscard]] GridOperator differences(const VarianceRow* variance) const {
    return {shape_, part(diffusion), part(central), variance};
  }
  [[nodiscard]] double* factors() const {
    return part(part_count + rounded_up(shape_.rows, kernels_->lanes));
  }

 private:
  // The first three are differences. The others follow from them, with the leverage and the carry,
  // and are transposed if the operator is.
  enum Part : std::uint8_t {
    diffusion,
    central,
    upwind,
    spread,
    mixed,
    per_peclet,
    carried,
    upwind_excess,
    part_count
  };

  [[nodiscard]] double* part(std::size_t index) const {
    return storage_.rows(spot_band * shape_.width)[index];
  }
  void write(Part which, std::size_t column, const Stencil& stencil, double of_first,
             double of_second = 0);
  void set_carry(double carry);
  void set_leverage(std::span<const double> leverage);

  const Mesh* mesh_;
  Corridor corridor_;
  const GridKernels* kernels_;
  bool is_transposed_;
  GridShape shape_;
  RowBuffer storage_;  // The parts, then the operator of each row, then the factors of each row.
  std::vector<double> leverage_;     // Of the corridor's columns.
  std::vector<double> per_carried_;  // One over the carry times the cell, or 0 at an end.
  std::optional<double> carry_;
  double upwind_side_{};
  double scale_{};
};

}  // namespace heston_rg::detail::pde
