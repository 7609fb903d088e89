#pragma once

#include "base/text.h"
#include "input/parameters/parameter_file.h"

#include <fracstep/schemes/scheme.h>

namespace fracstep {

/// By name.
const std::vector<SchemeEntry>& known_schemes();

/// The keys of schemes or of flow models, each with the names of those that have it.
template <typename Registered>
std::vector<std::pair<std::string, std::string>>
keys_with_owners(const std::vector<Registered>& all) {
  std::map<std::string, std::vector<std::string>> owners;
  for (const Registered& entry : all)
    for (const Key& key : entry.keys)
      owners[key.name].push_back(entry.name);
  std::vector<std::pair<std::string, std::string>> keys;
  keys.reserve(owners.size());
  for (const auto& [key, names] : owners)
    keys.emplace_back(key, listed(names));
  return keys;
}

/// For what registers itself while a library loads.
bool accepts_headers(int headers);
/// Whether a library that was built with other headers has been turned away since the last call.
bool take_stale_plugin();

/// Null if there is none. Our own scheme comes before a plugin's of the same name.
const SchemeEntry* scheme_named(const std::string& name);
const SchemeEntry& find_scheme(const Value& name);

SectionDeclaration scheme_section();

/// Declares the keys of a scheme and of its inner one, and checks those that are left.
void declare_keys(Parameters& parameters, const SchemeEntry& entry);

/// With the defaults of its keys, but for the name of its inner scheme if that is given.
std::unique_ptr<AnyScheme> make_default(const SchemeEntry& entry, unsigned dim,
                                        const std::string& inner = {});

} // namespace fracstep
