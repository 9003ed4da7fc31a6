#include "contracts/path_payoff.hpp"

#include "grids/grid.hpp"

namespace heston_rg::detail {
namespace {

LogSum last_log_spot(const std::vector<double>& dates, double maturity, double elapsed) {
  return log_spot(aged(std::min(dates.back(), maturity), elapsed), aged(maturity, elapsed));
}

}  // namespace

PathPayoff::PathPayoff(std::vector<double> dates, double maturity, const Setting& setting)
    : last_(last_log_spot(dates, maturity, setting.elapsed), false,
            reserve(LogVariable::state_rows), setting) {
  set_dates(std::move(dates), maturity, setting);
  profile_.realised = true;
  profile_.controls = last_.controls();
  profile_.transforms = last_.transforms();
  profile_.cost = 8 + 2 * static_cast<double>(profile_.dates.size());
  if (last_.controls() == 0 || profile_.dates.size() <= 2) return;
  std::vector<double> distinct = profile_.dates;
  if (distinct.back() == distinct[distinct.size() - 2]) distinct.pop_back();
  average_.emplace(log_average(distinct, 0, profile_.payment), false,
                   reserve(LogVariable::state_rows), setting);
  profile_.controls += average_->controls();
  profile_.transforms += average_->transforms();
}

std::vector<double> PathPayoff::with_maturity(const Schedule& dates, double maturity) {
  std::vector<double> result = dates.value_or(std::vector<double>());
  result.push_back(maturity);
  return result;
}

void PathPayoff::observe(std::size_t date, const Path& path, Rows state) const {
  if (is_last(date)) last_.observe(0, path, state);
  if (average_ && date < average_->sum().dates.size()) average_->observe(date, path, state);
  record(date, path, state);
}

void PathPayoff::settle(const Path& path, Rows state, Rows out) const {
  last_.write_controls(path, state, out);
  if (average_) average_->write_controls(path, state, out.from(last_.controls()));
  pay(path, state, out.from(profile_.controls));
}

void PathPayoff::fill_means(const Law& law, Means& means) const {
  last_.control_means(law, means, 0);
  if (average_) average_->control_means(law, means, last_.controls());
}

}  // namespace heston_rg::detail
