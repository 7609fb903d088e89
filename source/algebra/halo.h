#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace fracstep {

/// The rank that owns a global number, given the first number of each rank and then the total.
unsigned owner_of(std::span<const std::uint64_t> rank_start, std::uint64_t global);

/// Links places in an array to their copies on other ranks. Everything here is collective.
class Halo {
public:
  using PlacesByRank = std::vector<std::vector<std::uint32_t>>;
  struct Copy {
    std::uint64_t global;
    std::uint32_t place;
  };

  Halo() = default;
  /// originals[r] here matches, entry by entry, the copies that rank r has of this rank.
  Halo(PlacesByRank originals, PlacesByRank copies);
  /// For arrays that begin with the owned entries, in the order of their global numbers.
  Halo(std::span<const std::uint64_t> rank_start, const std::vector<Copy>& copies);

  /// Overwrites the copies.
  void spread(double* values) const;
  void spread(float* values) const;
  /// Adds the copies to their originals.
  void collect(double* values) const;
  void collect(float* values) const;

  struct Link {
    int rank;
    std::vector<std::uint32_t> places;
  };

private:
  std::vector<Link> to_copies, to_originals;
};

} // namespace fracstep
