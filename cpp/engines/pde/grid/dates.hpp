// The events of one date on a mesh.
//
// A level seldom lies on a node. So each node takes a branch with the weight that cubic
// interpolation gives it inside the branch's box. Sums against any smooth density then keep the
// order 4, wherever the level falls. The boundary of exercise is treated in the same way.
#pragma once

#include <map>
#include <vector>

#include "engines/pde/grid/surfaces.hpp"

namespace heston_rg::detail::pde {

class DateOnMesh {
 public:
  DateOnMesh(const Mesh& mesh, const Curves& curves) : mesh_(&mesh), curves_(&curves) {}

  /// The nodes' spots are multiplied by `growth`, and amounts by `discount`.
  void set(double growth, double discount);

  /// Writes the values of a layer just before the date, given those of the next period's layers.
  void settle(const Layer& layer, const Surfaces& next, Rows values);
  /// The transpose: adds a layer's density to those of the next period's layers.
  void pass_on(const Layer& layer, const Surfaces& next, Rows density,
               const Surfaces& next_densities);
  /// Adds the present value of each of a layer's payments, by the date on which it is paid.
  void add_present_values(const Layer& layer, const Surfaces& next, Rows density,
                          std::map<double, double>& by_payment);

  /// What exercise at any time pays at each column, or -infinity where it pays nothing.
  void exercise_amounts(const Layer& layer, std::vector<double>& amounts) const;
  /// Whether some formula had a peak that the mesh cannot show.
  [[nodiscard]] bool has_hidden_peak() const { return has_hidden_peak_; }

 private:
  /// Calls visit(row) once `value_` holds that row's weighted values on `columns_`, and `kept_` the
  /// weights with which the contract goes on.
  template <class Visit>
  void for_each_row(const Branch& branch, const Corridor& corridor, const Surfaces& next,
                    const Visit& visit);
  void evaluate(const Formula& formula, const Box& box, std::size_t row,
                std::vector<double>& values);
  void take_right(double side, const std::vector<double>& amounts, Range places, bool is_first);
  void split_off(std::size_t action, const std::vector<double>& amounts, bool is_right,
                 bool is_shared);

  const Mesh* mesh_;
  const Curves* curves_;
  std::vector<double> spots_;
  double growth_ = 1;
  double discount_ = 1;
  bool has_hidden_peak_{};

  // These belong to the branch at hand.
  Window columns_;
  std::vector<double> shares_;
  std::vector<std::vector<double>> formulas_;  // The weights of the links, and then the amounts.
  std::vector<double> value_;
  std::vector<double> kept_;
  std::vector<double> taken_;
  std::vector<std::vector<double>> parts_;  // Each action's part of `value_`, if that is wanted.
};

}  // namespace heston_rg::detail::pde
