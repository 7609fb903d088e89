#pragma once

#include "input/parameters/parameter_file.h"

#include <fracstep/schemes/scheme.h>

namespace fracstep {

/// By name.
const std::vector<SchemeEntry>& known_schemes();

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
