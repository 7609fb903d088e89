#pragma once

#include <fracstep/input/error.h>

namespace fracstep {

/// A value that cannot be read as what its key takes. A study stops at this, since no other
/// setting could mend it, whereas it goes on past a run that is merely refused.
class MalformedValue : public InputError {
public:
  using InputError::InputError;
};

} // namespace fracstep
