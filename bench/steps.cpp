// The cost of one step of one path, draws included, on one thread: the engine against a scalar
// loop, and other models against Heston. Every step draws its own normal for the spot.
#include <cstdio>
#include <cstdlib>

#include "engine_timing.hpp"
#include "scalar_reference.hpp"

namespace {

using namespace heston_rg;
constexpr int steps = 32;
constexpr std::int64_t paths = 1 << 15;

struct Timing {
  double nanoseconds;
  double price;
};

Timing engine(const Model& model, Scheme scheme, const Contract& contract = put) {
  const Options options{.paths = paths,
                        .method = Method::paper(1, steps, scheme, Coupling::standard),
                        .seed = 1,
                        .threads = 1};
  double value = 0;
  const double seconds =
      least_seconds([&] { value = price(model, contract, options).value[0]; }, 40);
  return {seconds * 1e9 / paths / steps, value};
}

void against_scalar(const char* name, const Heston& model, Scheme scheme) {
  const auto number = [](const Parameter& parameter) { return std::get<double>(parameter); };
  const ScalarJob job{model.v0,
                      number(model.kappa),
                      number(model.theta),
                      number(model.sigma),
                      number(model.rho),
                      steps,
                      paths / 4};
  const auto loop = scheme == Scheme::nv ? scalar_ninomiya_victoir : scalar_exact;
  double value = 0;
  const double scalar = least_seconds([&] { value = loop(job); }, 20) * 4e9 / paths / steps;
  std::printf("| %s | %.0f ns (%.1f) |", name, scalar, value);
  for (const std::string& set : instruction_sets()) {
    setenv("HESTON_RG_ISA", set.c_str(), 1);
    const Timing ours = engine(model, scheme);
    std::printf(" %.1f ns, %.1fx (%.1f) |", ours.nanoseconds, scalar / ours.nanoseconds,
                ours.price);
  }
  std::printf("\n");
}

void against_heston(const char* name, const Heston& heston, Scheme scheme) {
  // A date at every step, so that jumps are drawn at every step.
  std::vector<double> dates;
  for (int i = 1; i <= steps; ++i) dates.push_back(1.0 * i / steps);
  const Asian asian{{100}, 1, Kind::put, dates, Average::geometric};
  Heston bates = heston;
  bates.jumps = NormalJumps{0.5, -0.1, 0.2};
  const Factor factor{heston.v0, heston.kappa, heston.theta, heston.sigma, heston.rho};
  const double sigma = scheme == Scheme::nv ? 0.1 : 0.3;
  const RoughHeston rough{100,   0.1,  1,  scheme == Scheme::nv ? 0.3 : 0.02,
                          sigma, -0.7, {}, Kernel::paper()};
  const double plain = engine(heston, scheme, asian).nanoseconds;
  std::printf("| %s | %.1f ns |", name, plain);
  for (const Model& model :
       {Model(bates), Model(MultiHeston{100, {factor, factor}}), Model(rough)}) {
    std::printf(" %.2fx |", engine(model, scheme, asian).nanoseconds / plain);
  }
  std::printf("\n");
}

}  // namespace

int main() {
  std::printf("Time per step, speed-up, and (price)\n\n| Scheme | scalar |");
  for (const std::string& set : instruction_sets()) std::printf(" %s |", set.c_str());
  std::printf("\n");
  against_scalar("nv, A", case_a, Scheme::nv);
  against_scalar("exact, A", case_a, Scheme::exact);
  against_scalar("exact, B", case_b, Scheme::exact);
  std::printf("\n| Scheme | Heston | Bates | double Heston | three-factor rough |\n");
  against_heston("nv", case_a, Scheme::nv);
  against_heston("exact", case_b, Scheme::exact);
}
