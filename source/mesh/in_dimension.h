#pragma once

namespace fracstep {

/// Calls a lambda of the form []<int dim>() for a dimension that is known only at run time.
template <typename Work>
decltype(auto) in_dimension(unsigned dim, const Work& work) {
  if (dim == 1)
    return work.template operator()<1>();
  if (dim == 2)
    return work.template operator()<2>();
  return work.template operator()<3>();
}

} // namespace fracstep
