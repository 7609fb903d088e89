#include "algebra/halo.h"

#include "base/ranks.h"

#include <mpi.h>

#include <algorithm>

namespace fracstep {
namespace {
using Links = std::vector<Halo::Link>;

Links links_of(Halo::PlacesByRank places) {
  Links links;
  for (std::size_t rank = 0; rank < places.size(); ++rank)
    if (!places[rank].empty())
      links.push_back({static_cast<int>(rank), std::move(places[rank])});
  return links;
}

template <typename Number, typename Receive>
void transfer(const Links& outgoing, const Links& incoming, Number* values, Receive receive) {
  if (outgoing.empty() && incoming.empty())
    return;
  constexpr int tag = 1;
  std::size_t total = 0;
  for (const Links* links : {&incoming, &outgoing})
    for (const Halo::Link& link : *links)
      total += link.places.size();
  static thread_local std::vector<Number> messages;
  static thread_local std::vector<MPI_Request> requests;
  messages.resize(total);
  requests.clear();

  Number* next = messages.data();
  for (const auto& [rank, places] : incoming) {
    MPI_Irecv(next, static_cast<int>(places.size() * sizeof(Number)), MPI_BYTE, rank, tag,
              MPI_COMM_WORLD, &requests.emplace_back());
    next += places.size();
  }
  for (const auto& [rank, places] : outgoing) {
    const Number* const message = next;
    for (const std::uint32_t place : places)
      *next++ = values[place];
    MPI_Isend(message, static_cast<int>(places.size() * sizeof(Number)), MPI_BYTE, rank, tag,
              MPI_COMM_WORLD, &requests.emplace_back());
  }
  MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);

  next = messages.data();
  for (const Halo::Link& link : incoming)
    for (const std::uint32_t place : link.places)
      receive(values[place], *next++);
}

constexpr auto overwrite = [](auto& target, auto value) { target = value; };
constexpr auto add = [](auto& target, auto value) { target += value; };
} // namespace

unsigned owner_of(std::span<const std::uint64_t> rank_start, std::uint64_t global) {
  return std::upper_bound(rank_start.begin(), rank_start.end(), global) - rank_start.begin() - 1;
}

Halo::Halo(PlacesByRank originals, PlacesByRank copies)
    : to_copies(links_of(std::move(originals))), to_originals(links_of(std::move(copies))) {}

Halo::Halo(std::span<const std::uint64_t> rank_start, const std::vector<Copy>& copies) {
  PlacesByRank wanted(ranks::count());
  PlacesByRank places(ranks::count());
  for (const auto& [global, place] : copies) {
    const unsigned owner = owner_of(rank_start, global);
    wanted[owner].push_back(global - rank_start[owner]);
    places[owner].push_back(place);
  }
  *this = Halo(ranks::exchange(wanted), std::move(places));
}

void Halo::spread(double* values) const {
  transfer(to_copies, to_originals, values, overwrite);
}

void Halo::spread(float* values) const {
  transfer(to_copies, to_originals, values, overwrite);
}

void Halo::collect(double* values) const {
  transfer(to_originals, to_copies, values, add);
}

void Halo::collect(float* values) const {
  transfer(to_originals, to_copies, values, add);
}

} // namespace fracstep
