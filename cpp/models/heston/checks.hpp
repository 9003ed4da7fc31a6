// The allowed ranges of Heston and MultiHeston, and of the parts that other models share.
#pragma once

#include "market/market.hpp"

namespace heston_rg::detail {

void check(Checks& checks, const Piecewise& piecewise);
void check(Checks& checks, const CIRRate& rate);
void check(Checks& checks, const NormalJumps& jumps);
void check(Checks& checks, const DoubleExponentialJumps& jumps);
void check(Checks& checks, const Factor& factor);
void check(Checks& checks, const Heston& model);
void check(Checks& checks, const MultiHeston& model);

void check_market(Checks& checks, double spot, const Rate& rate, const Dividend& dividend,
                  const CashDividends& cash_dividends);

}  // namespace heston_rg::detail
