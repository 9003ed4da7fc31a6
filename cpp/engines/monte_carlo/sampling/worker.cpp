// Turns chunks of paths into the tasks that an executor carries to its workers, and answers them.
#include <algorithm>
#include <cstring>
#include <stdexcept>
#include <type_traits>

#include "engines/monte_carlo/sampling/batch.hpp"
#include "execution/fingerprint.hpp"
#include "execution/parallel.hpp"

namespace heston_rg::detail {
namespace {

constexpr std::size_t most_chunks_per_task = 256;  // About 0.1 s: enough to repay the round trip.
constexpr std::size_t least_tasks = 16;  // So that a small batch still reaches several workers.

struct WorkOrder {
  std::uint64_t tag = source_fingerprint();
  ValuationSpec spec{};
  Method method{};
  std::string isa{};
  Tuning tuning{};
  TermKind kind{};
  Coefficients coefficients{};
  std::uint64_t seed{};
  std::vector<Chunk> chunks{};
};

[[noreturn]] void refuse_bytes() {
  throw std::invalid_argument(
      "task must come, whole, from a build of the same heston-rg sources, and the same contracts");
}

/// Appends values to bytes, or reads them back in the same order.
template <bool Writing>
class Archive {
 public:
  explicit Archive(std::string bytes = {}) : bytes_(std::move(bytes)) {}

  template <class... Values>
  void operator()(Values&... values) {
    (pass(values), ...);
  }
  [[nodiscard]] const std::string& bytes() const { return bytes_; }

 private:
  template <class Value>
  void pass(Value& value) {
    if constexpr (requires { value.resize(0); }) {
      std::uint64_t size = value.size();
      pass(size);
      if (!Writing && size > bytes_.size()) refuse_bytes();
      value.resize(size);
      for (auto& element : value) pass(element);
    } else if constexpr (requires { value.has_value(); }) {
      auto content = value.value_or(typename Value::value_type{});
      pass(content);
      value = content;
    } else if constexpr (std::is_same_v<Value, Derivative>) {
      // The structured binding fails to compile if the struct gains a field not listed here.
      auto& [input, order, step, side, scale, less_half_step, adjoint, of_deltas, accuracy, cross] =
          value;
      (*this)(input.names, input.shares, input.asset, input.course, order, step, side, scale,
              less_half_step, adjoint, of_deltas, accuracy, cross.asset, cross.step, cross.side,
              cross.scale, cross.is_volatility);
    } else if constexpr (std::is_same_v<Value, std::shared_ptr<const Course>>) {
      Course course = Writing && value ? *value : Course();
      auto& [like, reach, slopes, bends] = course;
      (*this)(like, reach, slopes, bends);
      if (!Writing && !like.empty()) value = std::make_shared<const Course>(std::move(course));
    } else if constexpr (std::is_same_v<Value, Selection>) {
      bool has_policy = value.policy != nullptr;
      (*this)(value.contracts, has_policy);
      if (!has_policy) return;
      Policy policy = Writing ? *value.policy : Policy();
      auto& [holding, american, units, networks, shift, carry_weight, notional] = policy;
      auto& [output, spacing, ends_today, right_taken] = holding;
      (*this)(output, spacing, ends_today, right_taken, american, units, networks, shift,
              carry_weight, notional);
      if (!Writing) value.policy = std::make_shared<const Policy>(std::move(policy));
    } else if constexpr (std::is_same_v<Value, Coefficients>) {
      auto& [betas, centres, coarse_centres, baselines] = value;
      (*this)(betas, centres, coarse_centres, baselines);
    } else if constexpr (Writing) {
      bytes_.append(reinterpret_cast<const char*>(&value), sizeof value);
    } else {
      if (bytes_.size() - position_ < sizeof value) refuse_bytes();
      std::memcpy(&value, &bytes_[position_], sizeof value);
      position_ += sizeof value;
    }
  }

  std::string bytes_;
  std::size_t position_{};
};

template <bool Writing>
void pass(Archive<Writing>& archive, WorkOrder& order) {
  archive(order.tag);
  if (order.tag != source_fingerprint()) refuse_bytes();
  Reduction& reduction = order.spec.reduction;
  Method& method = order.method;
  Tuning& tuning = order.tuning;
  archive(reduction.conditioning, reduction.controls, reduction.parity, reduction.power,
          reduction.wave_bands, reduction.option_sums, reduction.omits_own_puts,
          order.spec.kernel_nodes, order.spec.derivatives, order.spec.selection,
          order.spec.sigma_share, order.spec.tails, method.nu, method.n, method.scheme,
          method.coupling, method.composition, method.quadrature, method.sampler, order.isa,
          tuning.halvings, tuning.precision, tuning.hedged, tuning.hedge, tuning.lean, order.kind,
          order.coefficients, order.seed, order.chunks);
}

}  // namespace

std::vector<double> compute_on_workers(const ChunkSource& source, const Selection& selection,
                                       std::span<const Chunk> chunks, const Executor& executor) {
  const Simulation& simulation = *source.setup->simulation;
  WorkOrder order{.spec = *source.spec,
                  .method = simulation.method,
                  .isa = simulation.isa,
                  .tuning = simulation.tuning,
                  .kind = source.setup->term.kind(),
                  .coefficients = *source.coefficients,
                  .seed = source.seed};
  order.spec.selection = selection;
  const std::size_t count = chunks.size();
  const std::size_t each = std::clamp(count / least_tasks, std::size_t{1}, most_chunks_per_task);
  std::vector<std::string> tasks;
  for (std::size_t first = 0; first < count; first += each) {
    const auto part = chunks.subspan(first, std::min(each, count - first));
    order.chunks.assign(part.begin(), part.end());
    Archive<true> writer;
    pass(writer, order);
    tasks.push_back(writer.bytes());
  }
  std::string bytes;
  for (const std::string& answer : executor(tasks)) bytes += answer;
  if (bytes.empty() && current_deadline().time < HUGE_VAL) return {};
  std::vector<double> sums(source.coefficients->sums() * count);
  if (bytes.size() != sums.size() * sizeof(double)) {
    throw std::invalid_argument("executor must return run_task's answer to each task, in order");
  }
  std::memcpy(sums.data(), bytes.data(), bytes.size());
  return sums;
}

std::string answer_task(const std::shared_ptr<const Process>& process,
                        const std::vector<Contract>& contracts, const std::string& task,
                        std::optional<int> threads) {
  validate(contracts);
  Archive<false> reader(task);
  WorkOrder read;
  pass(reader, read);
  const auto valuation = make_valuation(process, contracts, read.spec);
  const bool fits = valuation->betas() == read.coefficients.betas.size() &&
                    valuation->outputs().size() == read.coefficients.centres.size();
  if (!fits) refuse_bytes();
  const TermSetup setup(std::make_shared<Simulation>(valuation, read.method, read.isa, read.tuning),
                        read.kind);
  const std::vector<double> sums = compute_here({&read.spec, &setup, &read.coefficients, read.seed},
                                                read.chunks, thread_count(threads));
  return {reinterpret_cast<const char*>(sums.data()), sums.size() * sizeof(double)};
}

}  // namespace heston_rg::detail
