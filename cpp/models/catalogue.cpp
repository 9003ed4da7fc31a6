#include "models/catalogue.hpp"

#include "models/heston/checks.hpp"
#include "models/local_vol/process.hpp"
#include "models/multi_asset/correlation.hpp"
#include "models/multi_asset/process.hpp"
#include "models/rough/process.hpp"

namespace heston_rg {

std::shared_ptr<const detail::Process> detail::make_process(const AnyModel& model,
                                                            const Monitor& monitor) {
  Checks checks;
  auto process = std::visit([&](const auto& own) { return process_of(checks, own); }, model);
  checks.throw_if_refused();
  if (const auto* assets = std::get_if<MultiAsset>(&model); assets != nullptr && monitor.warn) {
    if (const auto warning = rounding_warning(*assets)) monitor.warn(*warning);
  }
  return process;
}

void validate(const AnyModel& model) { detail::make_process(model); }
void validate(const Piecewise& piecewise) { detail::check_or_throw(piecewise, detail::check); }
void validate(const Curve& curve) { detail::check_or_throw(curve, detail::check); }
void validate(const CIRRate& rate) { detail::check_or_throw(rate, detail::check); }
void validate(const NormalJumps& jumps) { detail::check_or_throw(jumps, detail::check); }
void validate(const DoubleExponentialJumps& jumps) { detail::check_or_throw(jumps, detail::check); }
void validate(const Kernel& kernel) { detail::check_or_throw(kernel, detail::check); }
void validate(const CashDividends& dividends) { detail::check_or_throw(dividends, detail::check); }
void validate(const Factor& factor) { detail::check_or_throw(factor, detail::check); }
void validate(const Leverage& leverage) { detail::check_or_throw(leverage, detail::check); }

}  // namespace heston_rg
