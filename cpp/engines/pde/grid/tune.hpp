#pragma once
#include <cstdlib>
#define TUNE(name, value)                                                                 \
  ([] {                                                                                   \
    static const double x = std::getenv(#name) ? std::atof(std::getenv(#name)) : (value); \
    return x;                                                                             \
  }())
