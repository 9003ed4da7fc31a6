#include "process/course.hpp"

#include "support/check.hpp"

namespace heston_rg::detail {

Input course_through(const Process& down, const Process& today, const Process& up, double step,
                     const std::string& like, double reach, std::size_t index) {
  const std::vector<double> below = down.numbers();
  const std::vector<double> here = today.numbers();
  const std::vector<double> above = up.numbers();
  if (below.size() != here.size() || above.size() != here.size())
    refuse("a refitted model", "of the same shape as the fitted one", "another");
  const auto course = std::make_shared<Course>(Course{.like = like, .reach = reach});
  course->slopes.reserve(here.size());
  course->bends.reserve(here.size());
  for (std::size_t i = 0; i < here.size(); ++i) {
    course->slopes.push_back((above[i] - below[i]) / (2 * step));
    course->bends.push_back(((above[i] - here[i]) + (below[i] - here[i])) / (step * step));
  }
  Input input{.names = {"course " + std::to_string(index)}, .course = course};
  // The models at both ends of the step are valid, so this ends.
  while (course->reach > step &&
         !(today.shifted(input, course->reach) && today.shifted(input, -course->reach)))
    course->reach = std::max(course->reach / 2, step);
  return input;
}

}  // namespace heston_rg::detail
