#include "input/parameters/parameter_handler.h"

#include <deal.II/base/parameter_handler.h>

#include <sstream>

namespace fracstep {
namespace {
class Visit {
public:
  Visit(dealii::ParameterHandler& visited, const SectionPath& section)
      : handler(visited), depth(section.size()) {
    for (const std::string& name : section)
      handler.enter_subsection(name);
  }
  ~Visit() {
    for (; depth > 0; --depth)
      handler.leave_subsection();
  }

private:
  dealii::ParameterHandler& handler;
  std::size_t depth;
};
} // namespace

Handler::Handler() : handler(std::make_unique<dealii::ParameterHandler>()) {}

Handler::~Handler() = default;

void Handler::declare(const SectionPath& section) {
  const Visit visit(*handler, section);
}

void Handler::declare(const SectionPath& section, const Key& key) {
  const Visit visit(*handler, section);
  if (key.choices.empty())
    return handler->declare_entry(key.name, key.default_value, dealii::Patterns::Anything(),
                                  key.help);
  std::string selection = key.default_value;
  for (const std::string& choice : key.choices)
    selection += "|" + choice;
  handler->declare_entry(key.name, key.default_value, dealii::Patterns::Selection(selection),
                         key.help);
}

bool Handler::set(const SectionPath& section, const std::string& key, const std::string& value) {
  const Visit visit(*handler, section);
  try {
    handler->set(key, value);
    return true;
  } catch (const dealii::ParameterHandler::ExcValueDoesNotMatchPattern&) {
    return false;
  }
}

std::string Handler::get(const SectionPath& section, const std::string& key) const {
  return handler->get(section, key);
}

std::string Handler::print() const {
  std::ostringstream text;
  handler->print_parameters(text, dealii::ParameterHandler::PRM |
                                      dealii::ParameterHandler::KeepDeclarationOrder);
  return text.str();
}

} // namespace fracstep
