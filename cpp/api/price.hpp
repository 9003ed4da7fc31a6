// The public functions for any Process, including one that the library does not know.
#pragma once

#include "heston_rg/heston_rg.hpp"
#include "process/process.hpp"

namespace heston_rg::detail {

/// Journal::follow explains the guide.
std::vector<Estimate> price(std::shared_ptr<const Process> process,
                            const std::vector<Contract>& contracts, const Options& options,
                            std::shared_ptr<const Plan> guide = {});

Greeks greeks(const std::shared_ptr<const Process>& process, const Contract& contract,
              const std::vector<std::string>& params, const Options& given);

/// The caller's params, with "all" replaced by a name for each number of the model.
std::vector<std::string> expanded_names(const Process& process, std::vector<std::string> params);

}  // namespace heston_rg::detail
