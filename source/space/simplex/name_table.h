#pragma once

#include <bit>
#include <cstdint>
#include <utility>
#include <vector>

namespace fracstep {

/// A fingerprint of a place in the mesh, the same from each cell and on each rank. With 128 bits,
/// two of 1e10 places share one with a chance below 1e-18.
struct Name {
  std::uint64_t low = 0, high = 0;

  friend bool operator==(const Name&, const Name&) = default;

  void add(std::uint64_t factor, const Name& other) {
    low += factor * other.low;
    high += factor * other.high;
  }

  /// A bijection after which no sum of names is a name.
  Name scrambled() const {
    const auto stir = [](std::uint64_t bits) {
      bits = (bits ^ bits >> 31U) * 0x9e3779b97f4a7c15U;
      bits = (bits ^ bits >> 29U) * 0xbf58476d1ce4e5b9U;
      return bits ^ bits >> 32U;
    };
    const std::uint64_t first = high + stir(low + 0x243f6a8885a308d3U);
    return {low + stir(first), first};
  }
};

inline Name vertex_name(std::uint32_t coarse_vertex) {
  return Name{coarse_vertex, 0}.scrambled();
}

/// Numbers names in the order of their arrival. Names are hashes already, so they index the slots.
class NameTable {
public:
  static constexpr std::uint32_t absent = -1;

  explicit NameTable(std::size_t expected) {
    names.reserve(expected);
    make_room(expected);
  }

  std::size_t size() const { return names.size(); }
  const Name& operator[](std::size_t number) const { return names[number]; }
  std::uint32_t find(const Name& name) const { return slots[slot_of(name)].number; }
  void prefetch(const Name& name) const {
    __builtin_prefetch(&slots[name.low & (slots.size() - 1)]);
  }

  /// The number of the name, and whether it is new.
  std::pair<std::uint32_t, bool> insert(const Name& name) {
    if (4 * names.size() > 3 * slots.size())
      make_room(names.size() * 3 / 2);
    Slot& slot = slots[slot_of(name)];
    if (slot.number != absent)
      return {slot.number, false};
    slot = {std::uint32_t(names.size()), tag_of(name)};
    names.push_back(name);
    return {slot.number, true};
  }

private:
  struct Slot {
    std::uint32_t number = absent;
    std::uint32_t tag = 0; ///< spares the look at most names that differ
  };

  static std::uint32_t tag_of(const Name& name) { return name.high >> 32U; }

  std::size_t slot_of(const Name& name) const {
    const std::size_t mask = slots.size() - 1;
    std::size_t slot = name.low & mask;
    while (slots[slot].number != absent &&
           (slots[slot].tag != tag_of(name) || names[slots[slot].number] != name))
      slot = (slot + 1) & mask;
    return slot;
  }

  void make_room(std::size_t count) {
    slots.assign(std::bit_ceil(count * 3 / 2 + 16), {});
    for (std::uint32_t number = 0; number < names.size(); ++number)
      slots[slot_of(names[number])] = {number, tag_of(names[number])};
  }

  std::vector<Name> names;
  std::vector<Slot> slots;
};

} // namespace fracstep
