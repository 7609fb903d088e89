#pragma once

#include <fracstep/input/parameters.h>

namespace dealii {
class ParameterHandler;
}

namespace fracstep {

using SectionPath = std::vector<std::string>;

/// deal.II's ParameterHandler, kept behind this class since its header is slow to compile. Names
/// are given exactly as declared.
class Handler {
public:
  Handler();
  ~Handler();

  /// The choices of the key have no aliases here.
  void declare(const SectionPath& section, const Key& key);
  void declare(const SectionPath& section);

  /// False if the value is not among the choices.
  bool set(const SectionPath& section, const std::string& key, const std::string& value);
  std::string get(const SectionPath& section, const std::string& key) const;

  /// As a parameter file, in the order of declaration.
  std::string print() const;

private:
  std::unique_ptr<dealii::ParameterHandler> handler;
};

} // namespace fracstep
