#include "program/plugins.h"

#include "application/registry.h"
#include "application/run.h"
#include "base/ranks.h"

#include <fmt/format.h>

#include <dlfcn.h>

#include <set>

namespace fracstep {
namespace {
void open_library(const std::filesystem::path& file, const Value& name) {
  std::error_code ignored;
  if (!is_regular_file(file, ignored))
    name.reject(fmt::format("there is no library '{}'. Build the plugin first; the path starts at "
                            "the file that names it.",
                            file.string()));
  const bool is_open = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL) != nullptr;
  if (is_open && !take_stale_plugin())
    return;
  std::string cause = is_open ? "" : dlerror();
  if (cause.starts_with(file.string() + ": "))
    cause.erase(0, file.string().size() + 2);
  // The symbols of another version are missing, or its library.
  if (is_open || cause.find("8fracstep") != std::string::npos || cause.starts_with("libfracstep"))
    name.reject(fmt::format("'{}' was built for another version of fracstep. Rebuild it against "
                            "this one; its source needs no change.",
                            file.string()));
  name.reject(fmt::format("cannot load '{}': {}. A plugin is a shared library that is built "
                          "against this version of fracstep, " FRACSTEP_VERSION ".",
                          file.string(), cause));
}
} // namespace

void load_plugins(const Value& plugins) {
  static std::set<std::filesystem::path> loaded;
  for (const Value& name : plugins.split(',')) {
    // Without a slash in the name, dlopen would search the folders of the system.
    const std::filesystem::path file = absolute(name.as_path());
    if (loaded.contains(file.lexically_normal()))
      continue;
    const std::size_t n_known = list_schemes().size() + list_flow_models().size();
    ranks::together([&] { open_library(file, name); });
    loaded.insert(file.lexically_normal());
    if (list_schemes().size() + list_flow_models().size() == n_known)
      warn(fmt::format("{}: '{}' adds no scheme.", name.origin().text(), file.string()));
  }
}

} // namespace fracstep
