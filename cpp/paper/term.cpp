#include "paper/term.hpp"

#include <cmath>

namespace heston_rg::detail {
namespace {

struct Shape {
  const char* name;
  std::size_t levels;
  std::size_t grids;
  std::size_t cuts;
};

const Shape& shape_of(TermKind kind) {
  static constexpr std::array<Shape, 6> shapes{{{"base", 1, 1, 0},
                                                {"refine", 2, 2, 1},
                                                {"nested", 3, 2, 2},
                                                {"pair", 2, 4, 2},
                                                {"halved", 2, 2, 0},
                                                {"reshaped", 1, 2, 0}}};
  return shapes[static_cast<std::size_t>(kind)];
}

}  // namespace

std::vector<TermKind> terms_of_order(int nu) {
  if (nu == 1) return {TermKind::base};
  if (nu == 2) return {TermKind::base, TermKind::refine};
  return {TermKind::base, TermKind::refine, TermKind::nested, TermKind::pair};
}

std::string term_name(TermKind kind) { return shape_of(kind).name; }

Term::Term(TermKind kind, std::size_t steps, int n)
    : kind_(kind),
      steps_(steps),
      parts_(kind == TermKind::halved ? 2 : static_cast<std::size_t>(n)) {}

std::size_t Term::levels() const { return shape_of(kind_).levels; }

std::size_t Term::grid_count() const { return shape_of(kind_).grids; }

std::uint64_t Term::choices() const {
  if (kind_ == TermKind::refine) return steps_;
  if (kind_ == TermKind::nested) return steps_ * parts_;
  return kind_ == TermKind::pair ? steps_ * (steps_ - 1) / 2 : 1;
}

std::size_t Term::finest_steps() const {
  return steps_ + (kind_ == TermKind::halved ? steps_ : shape_of(kind_).cuts) * (parts_ - 1);
}

std::array<SignedGrid, max_grids> Term::grids(std::uint64_t choice) const {
  switch (kind_) {
    case TermKind::refine:
      return {{{{}, -1}, {{.first = choice}, 1}}};
    case TermKind::nested:
      return {{{{.first = choice / parts_}, -1},
               {{.first = choice / parts_, .inner = choice % parts_}, 1}}};
    case TermKind::pair: {
      // choice = later (later - 1) / 2 + earlier
      const auto later =
          static_cast<std::size_t>((1 + std::sqrt(1 + 8 * static_cast<double>(choice))) / 2);
      const std::size_t earlier = choice - later * (later - 1) / 2;
      return {{{{}, 1},
               {{.first = earlier}, -1},
               {{.first = later}, -1},
               {{.first = earlier, .second = later}, 1}}};
    }
    case TermKind::halved:
      return {{{{}, -1}, {{.all = true}, 1}}};
    case TermKind::reshaped:
      return {{{{}, -1, IntegralLaw::lognormal}, {{}, 1, IntegralLaw::quadratic_exponential}}};
    case TermKind::base:
      break;
  }
  return {{{{}, 1}}};
}

}  // namespace heston_rg::detail
