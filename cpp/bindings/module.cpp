#include "bindings.hpp"

PYBIND11_MODULE(_core, module) {
  using namespace heston_rg::bindings;
  module.attr("__version__") = HESTON_RG_VERSION;
  register_shutdown(module);
  register_models(module);
  register_contracts(module);
  register_scripts(module);
  register_method(module);
  register_pricing(module);
  register_books(module);
  register_arrays(module);
  register_surface(module);
  register_local_vol(module);
}
