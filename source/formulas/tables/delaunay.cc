#include "formulas/tables/delaunay.h"

#include <libqhull_r/qhull_ra.h>

#include <cstdio>
#include <memory>
#include <new>
#include <string>

namespace fracstep {
namespace {
void release(qhT* qh) {
  int blocks_left = 0;
  int bytes_left = 0;
  qh_freeqhull(qh, False);
  qh_memfreeshort(qh, &blocks_left, &bytes_left);
  delete qh;
}
} // namespace

std::vector<std::array<unsigned, 4>> delaunay_simplices(std::vector<double> coordinates,
                                                        unsigned dim) {
  // Qhull's own messages would not help a user.
  std::array<char, 256> ignored{};
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> messages(
      fmemopen(ignored.data(), ignored.size(), "w"), std::fclose);
  const std::unique_ptr<qhT, void (*)(qhT*)> hull(new qhT, release);
  qhT* const qh = hull.get();
  qh_zero(qh, messages.get());

  // Qz and Qt deal with points on a common sphere, as those of a grid are.
  std::string options = "qhull d Qbb Qz Qt Q12";
  const int n_points = coordinates.size() / dim;
  const int status = qh_new_qhull(qh, dim, n_points, coordinates.data(), False, options.data(),
                                  nullptr, messages.get());
  if (status == qh_ERRmem)
    throw std::bad_alloc();
  std::vector<std::array<unsigned, 4>> simplices;
  if (status != qh_ERRnone)
    return simplices;
  for (facetT* facet = qh->facet_list; facet->next != nullptr; facet = facet->next) {
    std::array<unsigned, 4> corners{};
    bool is_real = facet->upperdelaunay == 0;
    for (unsigned k = 0; k <= dim; ++k) {
      const int point = qh_pointid(qh, SETelemt_(facet->vertices, k, vertexT)->point);
      is_real = is_real && point >= 0 && point < n_points;
      corners[k] = point;
    }
    if (is_real)
      simplices.push_back(corners);
  }
  return simplices;
}

} // namespace fracstep
