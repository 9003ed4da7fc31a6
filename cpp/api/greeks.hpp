// Greeks by name, for a caller that wants only some of them.
#pragma once

#include <string>
#include <vector>

#include "engines/measures.hpp"
#include "heston_rg/heston_rg.hpp"

namespace heston_rg::detail {

/// The name is a field of Greeks, or else a parameter of a model of one asset.
Measure measure_named(const std::string& name);

/// One estimate for each name, shaped as in Greeks. The options give no tol. Unless they give
/// paths, it takes the default number, but no more than `most_paths`.
std::vector<Estimate> simulated_greeks(const std::shared_ptr<const Process>& process,
                                       const Contract& contract,
                                       const std::vector<std::string>& names, Options options,
                                       std::int64_t most_paths);

}  // namespace heston_rg::detail
