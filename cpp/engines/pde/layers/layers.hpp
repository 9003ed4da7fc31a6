// A program that is Markov in the spot, the variance and a few states, in the form that a grid
// solves. Between two dates each state is a layer: one function of the spot and the variance.
//
// What a program remembers from one date to the next must be one of two things. It may take only a
// few values, such as "knocked in": each combination is then a layer. Or the price is linear in it,
// as in a sum of accrued coupons: the slope is then one more layer, however many values it takes.
#pragma once

#include <optional>
#include <vector>

#include "engines/measures.hpp"
#include "engines/pde/layers/formulas.hpp"
#include "process/process.hpp"
#include "program/term_sheet.hpp"

namespace heston_rg::detail::pde {

/// A payment, or a right to end the contract for the amount.
struct Action {
  double side{};     ///< 1 for the holder's right, -1 for the issuer's, and 0 for a payment.
  Formula amount{};  ///< In money of the date that decides it.
  double paid{};
  auto operator<=>(const Action&) const = default;
};

/// The contract goes on as this many units of a layer of the next period.
struct Link {
  std::size_t layer{};
  Formula weight{};
  auto operator<=>(const Link&) const = default;
};

/// What happens on a date if the spot and the variance are in a box.
struct Branch {
  Box box{};
  std::vector<Action> actions{};
  std::vector<Link> links{};
  auto operator<=>(const Branch&) const = default;
};

/// At a barrier that is watched continuously, the rebate is paid and the contract goes on as an
/// earlier layer of the same period.
struct Crossing {
  double level{};
  std::size_t layer{};
  double rebate{};
  auto operator<=>(const Crossing&) const = default;
};

struct Layer {
  std::vector<Branch> branches{};                     ///< For the date that ends the period.
  std::array<std::optional<Crossing>, 2> barriers{};  ///< Below and above.
  /// Where the holder may exercise at any time, each with one action.
  std::vector<Branch> exercise{};
  bool is_flat{};  ///< Its value depends on neither the spot nor the variance.
  auto operator<=>(const Layer&) const = default;
};

struct Period {
  double start{};
  double end{};
  std::vector<Layer> layers{};
  /// The index of a cash dividend. Its period has no length, and the spot drops in it.
  std::optional<std::size_t> dividend{};
};

/// The contract after today's events. It starts in the last layer of the first period, and has no
/// period if it ends today.
struct Layers {
  Curves curves{};
  std::vector<Period> periods{};
  bool remembers_spot{};      ///< Whether a later amount or level depends on today's spot.
  bool remembers_variance{};  ///< The same for today's variance.
  bool has_anytime_right{};
};

/// Takes a canonical sheet of one output, and throws Unsuitable if it is not Markov.
Layers layers_of(const TermSheet& sheet, const Process& today);

}  // namespace heston_rg::detail::pde
