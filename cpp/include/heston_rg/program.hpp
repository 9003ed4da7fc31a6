// Any contract as a program: a list of dated events whose amounts are formulas of the path.
//
//   ProgramBuilder path;
//   for (int k = 1; k <= 12; ++k) path.redeem(100 + 2 * k, k / 4.0, path.spot(k / 4.0) >= 100);
//   path.pay(where(path.spot(3) >= 60, 100, path.spot(3)), 3);
//   price(model, path.finish());
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace heston_rg {

namespace detail {
struct Access;
struct Draft;
struct TermSheet;
}  // namespace detail

/// An immutable contract that holds only data. ProgramBuilder makes one.
class Program {
 public:
  /// The number of entries in its estimate: the length of its lists of amounts, or 1.
  [[nodiscard]] std::size_t outputs() const;
  /// Its events by date, one a line.
  [[nodiscard]] std::string describe() const;

  /// Bytes that this and every later version can read.
  [[nodiscard]] std::string to_bytes() const;
  static Program from_bytes(const std::string& bytes);

  /// Equal programs have the same events, with the same formulas.
  bool operator==(const Program& other) const;

 private:
  friend struct detail::Access;
  explicit Program(std::shared_ptr<const detail::TermSheet> sheet);
  std::shared_ptr<const detail::TermSheet> sheet_;
};

/// A number, or a formula of the path. A condition is 1 where it holds and 0 elsewhere.
class Symbol {
 public:
  Symbol(double number = 0) : number_(number) {}  // NOLINT(*-explicit-*): formulas mix the two.

  friend Symbol operator+(const Symbol& x, const Symbol& y);
  friend Symbol operator-(const Symbol& x, const Symbol& y);
  friend Symbol operator*(const Symbol& x, const Symbol& y);
  friend Symbol operator/(const Symbol& x, const Symbol& y);
  friend Symbol operator<(const Symbol& x, const Symbol& y);
  friend Symbol operator<=(const Symbol& x, const Symbol& y);
  friend Symbol operator==(const Symbol& x, const Symbol& y);
  friend Symbol operator&(const Symbol& x, const Symbol& y);
  friend Symbol operator|(const Symbol& x, const Symbol& y);
  friend Symbol operator!(const Symbol& x);
  friend Symbol operator-(const Symbol& x) { return 0 - x; }
  friend Symbol operator>(const Symbol& x, const Symbol& y) { return y < x; }
  friend Symbol operator>=(const Symbol& x, const Symbol& y) { return y <= x; }
  friend Symbol operator!=(const Symbol& x, const Symbol& y) { return !(x == y); }

 private:
  friend struct detail::Access;
  std::shared_ptr<detail::Draft> draft_;  // Empty for a number.
  std::int32_t node_{};
  double number_{};
  bool is_comparison_{};  // The direct result of < or <=, so that a < b < c can be refused.
};

// As numpy's functions of the same names.
Symbol maximum(const Symbol& x, const Symbol& y);
Symbol minimum(const Symbol& x, const Symbol& y);
Symbol where(const Symbol& condition, const Symbol& yes, const Symbol& no);
Symbol clip(const Symbol& x, const Symbol& low, const Symbol& high);
Symbol exp(const Symbol& x);
Symbol log(const Symbol& x);
Symbol sqrt(const Symbol& x);
Symbol abs(const Symbol& x);
Symbol power(const Symbol& base, const Symbol& exponent);

// These take their terms in the order of the dates, so that a path need not remember them.
Symbol sum(const std::vector<Symbol>& terms);
Symbol prod(const std::vector<Symbol>& terms);
Symbol maximum(const std::vector<Symbol>& terms);
Symbol minimum(const std::vector<Symbol>& terms);
Symbol any(const std::vector<Symbol>& conditions);
Symbol all(const std::vector<Symbol>& conditions);

/// Who has the right to end a contract.
enum class Party : std::uint8_t { holder, issuer };

/// Records a program. Events happen in the order of their dates, and on one date in the order
/// written; a contract that has ended pays nothing more. Bad input throws std::invalid_argument.
class ProgramBuilder {
 public:
  ProgramBuilder();

  /// `asset` is an index into the assets of a MultiAsset.
  Symbol spot(double time, std::size_t asset = 0);
  std::vector<Symbol> spots(const std::vector<double>& times, std::size_t asset = 0);
  Symbol variance(double time, std::size_t asset = 0);

  // Observed continuously.
  Symbol minimum(double start, double end, std::size_t asset = 0);
  Symbol maximum(double start, double end, std::size_t asset = 0);
  Symbol average(double start, double end, std::size_t asset = 0);
  Symbol geometric_average(double start, double end, std::size_t asset = 0);
  /// Annualised, with the jumps.
  Symbol realised_variance(double start, double end, std::size_t asset = 0);

  /// A cash flow that is decided at `at`, and discounted from `paid`, by default the same date.
  /// Once decided it is owed, even if the contract ends in between. A list of amounts gives the
  /// estimate one entry for each.
  void pay(const Symbol& amount, double at, std::optional<double> paid = {});
  void pay(const std::vector<Symbol>& amounts, double at, std::optional<double> paid = {});
  /// Where `when` holds, pays the amount and ends the contract. A list of one serves every entry.
  void redeem(const Symbol& amount, double at, const Symbol& when, std::optional<double> paid = {});
  void redeem(const std::vector<Symbol>& amounts, double at, const std::vector<Symbol>& when,
              std::optional<double> paid = {});

  /// The party may end the contract for the amount, which the holder then receives. Each entry of a
  /// list is exercised on its own.
  void exercise(const Symbol& amount, double at, Party by = Party::holder,
                std::optional<double> paid = {});
  void exercise(const std::vector<Symbol>& amounts, double at, Party by = Party::holder,
                std::optional<double> paid = {});

  [[nodiscard]] Program finish() const;

 private:
  friend struct detail::Access;
  std::shared_ptr<detail::Draft> draft_;
};

}  // namespace heston_rg
