#pragma once

#include "input/parameter_file.h"

#include <fracstep/schemes/scheme.h>

namespace fracstep {

/// By name.
const std::vector<SchemeEntry>& known_schemes();

const SchemeEntry& find_scheme(const Value& name);

SectionDeclaration scheme_section();

/// The scheme that the section Scheme names, or the default for the problem. Declares its keys, and
/// checks those that are left.
const SchemeEntry& choose_scheme(Parameters& parameters, bool has_kinetics);

/// With the defaults of its keys, but for the name of its inner scheme if that is given.
std::unique_ptr<AnyScheme> make_default(const SchemeEntry& entry, unsigned dim,
                                        const std::string& inner = {});

} // namespace fracstep
