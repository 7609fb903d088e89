#include "program/manual.h"

#include "application/run.h"
#include "studies/study_file.h"

#include <fmt/format.h>

#include <algorithm>

namespace fracstep {

SectionDeclaration manual_declaration() {
  SectionDeclaration top = file_declaration();
  for (SectionDeclaration& section : top.sections)
    if (section.name == "Scheme" || section.name == "Flow")
      for (const SchemeListing& scheme :
           section.name == "Flow" ? list_flow_models() : list_schemes())
        section.sections.push_back({scheme.name, scheme.description, scheme.keys});
  return top;
}

std::string scheme_list() {
  const std::vector<SchemeListing> schemes = list_schemes();
  std::size_t width = 0;
  for (const SchemeListing& scheme : schemes)
    width = std::max(width, scheme.name.size());
  std::string list;
  for (SchemeListing scheme : schemes) {
    std::ranges::replace(scheme.description, '\n', ' ');
    list += fmt::format("{:{}}  {}\n", scheme.name, width, scheme.description);
  }
  return list;
}

} // namespace fracstep
