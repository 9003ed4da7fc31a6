// Statics that outlive exit(), which would destroy them under the threads of an unfinished run.
#pragma once

#include <utility>

namespace heston_rg::detail {

/// Use it as `static const auto& table = *immortal(make_table());`. It returns a pointer because
/// GCC 13 and later would warn that a returned reference may dangle.
template <class Value>
const Value* immortal(Value value) {
  return new Value(std::move(value));
}

}  // namespace heston_rg::detail
