#include "application/registry.h"

#include "application/run.h"
#include "application/scheme_state.h"
#include "base/text.h"

#include <algorithm>
#include <utility>

namespace fracstep {
namespace {
bool has_met_stale_plugin = false;

std::vector<SchemeEntry>& entries() {
  static std::vector<SchemeEntry> all;
  return all;
}
} // namespace

bool accepts_headers(int headers) {
  has_met_stale_plugin = has_met_stale_plugin || headers != headers_version;
  return headers == headers_version;
}

void register_scheme(SchemeEntry entry, int headers) {
  // This runs while a library loads, where nothing may throw; find_scheme reports a clash.
  if (accepts_headers(headers))
    entries().insert(std::ranges::upper_bound(entries(), entry.name, {}, &SchemeEntry::name),
                     std::move(entry));
}

bool take_stale_plugin() {
  return std::exchange(has_met_stale_plugin, false);
}

const std::vector<SchemeEntry>& known_schemes() {
  return entries();
}

const SchemeEntry* scheme_named(const std::string& name) {
  const auto found = std::ranges::find_if(
      entries(), [&](const SchemeEntry& entry) { return folded(entry.name) == folded(name); });
  return found == entries().end() ? nullptr : &*found;
}

const SchemeEntry& find_scheme(const Value& name) {
  std::vector<std::string> names;
  for (const SchemeEntry& entry : entries())
    names.push_back(entry.name);
  const SchemeEntry* entry = scheme_named(name.text());
  if (entry == nullptr)
    name.reject("there is no scheme " + in_quotes(name.text()) + ". " +
                suggestion(name.text(), names));
  const auto n_namesakes = std::ranges::count(names, entry->name);
  // A plugin for release 0.1 may have this name, and keeps it.
  if (n_namesakes == 2 && entry->name == "implicit")
    return *(entry + 1);
  if (n_namesakes > 1)
    name.reject("two schemes are registered as " + in_quotes(entry->name) +
                ". Give that of the plugin another name.");
  return *entry;
}

std::unique_ptr<AnyScheme> make_scheme(const Value& name, unsigned dim, const Section& parameters) {
  std::unique_ptr<AnyScheme> scheme = find_scheme(name).make(dim, parameters);
  if (SchemeState::is_kept_by(*scheme))
    name.reject(name.text() + " keeps a state from step to step, so it cannot run inside another "
                              "scheme. Name one that needs nothing but the solution.");
  return scheme;
}

SectionDeclaration scheme_section() {
  SectionDeclaration section = {
      "Scheme",
      "The time scheme. The other keys of this section are the scheme's own.",
      {{"Name", "auto",
        "See --list-schemes. auto is theta-supg or strang where they serve, and else implicit."}},
      SectionDeclaration::Kind::open};
  section.former_defaults = {{"Name", "theta-supg"}};
  return section;
}

void declare_keys(Parameters& parameters, const SchemeEntry& entry) {
  parameters.declare("Scheme", entry.keys);
  if (!entry.inner_scheme_key.empty()) {
    const Value name = parameters.top().section("Scheme")[entry.inner_scheme_key];
    const SchemeEntry& inner = find_scheme(name);
    if (!inner.inner_scheme_key.empty())
      name.reject(inner.name + " cannot run inside " + entry.name + ". Name a transport scheme.");
    parameters.declare("Scheme", inner.keys);
  }
  parameters.close("Scheme", keys_with_owners(entries()));
}

std::unique_ptr<AnyScheme> make_default(const SchemeEntry& entry, unsigned dim,
                                        const std::string& inner) {
  std::vector<Entry> settings = {{{"Scheme"}, "Name", entry.name, {}}};
  if (!inner.empty())
    settings.push_back({{"Scheme"}, entry.inner_scheme_key, inner, {}});
  Parameters parameters(settings, run_declaration());
  declare_keys(parameters, entry);
  return entry.make(dim, parameters.top().section("Scheme"));
}

} // namespace fracstep
