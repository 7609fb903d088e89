#pragma once

#include <deal.II/base/exceptions.h>

#include <sstream>

namespace fracstep {

/// The first sentence. deal.II's messages hold the place in its source and a stack trace too.
inline std::string cause_of(const dealii::ExceptionBase& error) {
  std::ostringstream information;
  error.print_info(information);
  std::istringstream words(information.str());
  std::string cause;
  for (std::string word; cause.size() < 200 && !cause.ends_with('.') && words >> word;)
    cause += (cause.empty() ? "" : " ") + word;
  return cause.ends_with('.') ? cause : cause + ".";
}

} // namespace fracstep
