#pragma once

#include "output/summary.h"

#include <nlohmann/json_fwd.hpp>

#include <optional>

namespace fracstep {

using Json = nlohmann::ordered_json;

/// "finished", ...; a refused run is "failed".
const char* status_name(Status status);

/// Numbers that are not finite are left out.
Json summary_json(const Summary& summary);

/// The text of summary.json.
std::string summary_text(const Summary& summary);

/// The inverse; nothing if the text is damaged.
std::optional<Summary> parse_summary(const std::string& text);

/// Bytes that are not UTF-8 are replaced. With no indent it is one line.
std::string json_text(const Json& json, int indent = -1);

} // namespace fracstep
