// The formats are those of proc(5), cgroups(7) and the kernel's guide to CFS bandwidth control.
#include "execution/cpu_quota.hpp"

#include <algorithm>
#include <cstdint>
#include <fstream>
#include <limits>
#include <locale>
#include <sstream>
#include <vector>

namespace heston_rg::detail {
namespace {

using TextLines = std::vector<std::string>;

TextLines split(std::istream&& text, char separator) {
  TextLines parts;
  for (std::string part; std::getline(text, part, separator);) parts.push_back(part);
  return parts;
}

TextLines lines_of(const std::string& path) { return split(std::ifstream(path), '\n'); }

bool lists_cpu(const std::string& names) {
  return ("," + names + ",").find(",cpu,") != std::string::npos;
}

/// Reads the process's group from lines of "id:controllers:path". Version 2 names no controllers.
std::optional<std::string> own_group(const std::string& root, bool is_version_2) {
  for (const std::string& line : lines_of(root + "/proc/self/cgroup")) {
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    if (is_version_2 ? controllers.empty() : lists_cpu(controllers)) return line.substr(second + 1);
  }
  return std::nullopt;
}

/// A mount shows the groups from `top` down. A group outside the mount is treated as its top.
std::string path_below(const std::string& top, const std::string& group) {
  if (group.starts_with("/..")) return "";
  if (top == "/") return group;
  return group.starts_with(top + "/") ? group.substr(top.size()) : "";
}

/// A group without a quota holds "max" or -1.
std::optional<int> quota_in(const std::string& folder, bool is_version_2) {
  std::stringstream numbers;
  numbers.imbue(std::locale::classic());
  for (const std::string& name : is_version_2
                                     ? TextLines{"/cpu.max"}
                                     : TextLines{"/cpu.cfs_quota_us", "/cpu.cfs_period_us"}) {
    for (const std::string& line : lines_of(folder + name)) numbers << line << ' ';
  }
  std::int64_t quota = 0;
  std::int64_t period = 0;
  if (!(numbers >> quota >> period) || quota <= 0 || period <= 0) return std::nullopt;
  return static_cast<int>(
      std::min<std::int64_t>((quota - 1) / period + 1, std::numeric_limits<int>::max()));
}

}  // namespace

std::optional<int> cpu_quota(const std::string& root) {
  // "id parent device top mount_point options [tags] - type source options"
  constexpr std::size_t top = 3;
  constexpr std::size_t mount_point = 4;
  constexpr std::size_t least_fields = 10;
  std::optional<int> least;
  for (const std::string& line : lines_of(root + "/proc/self/mountinfo")) {
    if (line.find(" - cgroup") == std::string::npos) continue;
    const TextLines fields = split(std::istringstream(line), ' ');
    if (fields.size() < least_fields) continue;
    const bool is_version_2 = fields[fields.size() - 3] == "cgroup2";
    if (!is_version_2 && !lists_cpu(fields.back())) continue;
    const std::optional<std::string> group = own_group(root, is_version_2);
    if (!group) continue;
    std::string folder = root + fields[mount_point];
    for (const std::string& step :
         split(std::istringstream(path_below(fields[top], *group) + "/"), '/')) {
      folder += "/" + step;
      const std::optional<int> quota = quota_in(folder, is_version_2);
      if (quota && (!least || *quota < *least)) least = quota;
    }
  }
  return least;
}

}  // namespace heston_rg::detail
