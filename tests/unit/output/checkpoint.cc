#include "output/checkpoint.h"

#include "output/file.h"
#include "scratch_folder.h"

#include <fracstep/input/error.h>

#include <gmock/gmock.h>

#include <sys/resource.h>

#include <algorithm>
#include <numeric>

namespace fracstep {
namespace {
namespace fs = std::filesystem;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

class Checkpoints : public ScratchFolder {
protected:
  static constexpr std::uint64_t n_cells = 40'000; // several chunks

  /// All cells but the first are on the last rank, so that a rank between them has none.
  void write(double step) {
    Checkpoint checkpoint = {{{"step", step}, {"time", 0.1}}, {{"scheme", "a\n\"b"}}, 2, {}, {}};
    for (std::uint64_t cell = 0; cell < n_cells; ++cell)
      if (ranks::index() == (cell == 0 ? 0 : ranks::count() - 1)) {
        checkpoint.cells.push_back({cell, ~cell});
        checkpoint.values.insert(checkpoint.values.end(), {cell / 3., step});
      }
    last = write_checkpoint(folder, checkpoint, last);
  }

  void halve(const char* name) const {
    const fs::path file = folder / "checkpoint" / name;
    on_first_rank([&] { fs::resize_file(file, fs::file_size(file) / 2); });
  }

  std::uint64_t last = 0;
};

TEST_F(Checkpoints, EachCellComesBackOnceWithEveryBit) {
  write(7);
  const Checkpoint read = read_checkpoint(folder);
  EXPECT_EQ(read.number("time"), 0.1);
  EXPECT_EQ(read.texts, (NamedTexts{{"scheme", "a\n\"b"}}));
  std::vector<std::uint64_t> own;
  for (std::size_t k = 0; k < read.cells.size(); ++k) {
    const auto [cell, complement] = read.cells[k];
    EXPECT_TRUE(complement == ~cell && read.values[2 * k] == cell / 3. &&
                read.values[2 * k + 1] == 7);
    own.push_back(cell);
  }
  std::vector<std::uint64_t> all = ranks::gather(own), expected(n_cells);
  std::sort(all.begin(), all.end());
  std::iota(expected.begin(), expected.end(), 0);
  EXPECT_EQ(all, expected);
}

TEST_F(Checkpoints, DamageFallsBackToTheOneBeforeAndNoFurther) {
  for (const double step : {1, 2, 3})
    write(step);
  take_warnings();
  halve("000003.part-0");
  EXPECT_EQ(read_checkpoint(folder).number("step"), 2);
  EXPECT_THAT(take_warnings(), ElementsAre(HasSubstr("000003.part-0 is truncated or damaged")));
  halve("000002.head");
  EXPECT_THAT([&] { read_checkpoint(folder); },
              ThrowsMessage<InputError>(HasSubstr("no earlier checkpoint is whole")));
}

TEST_F(Checkpoints, AChangedBitIsFound) {
  write(1);
  on_first_rank([&] {
    const fs::path file = folder / "checkpoint" / "000001.part-0";
    std::string bytes = read_bytes(file);
    bytes[20] ^= 1;
    replace_file(file, bytes);
  });
  EXPECT_THAT([&] { read_checkpoint(folder); }, ThrowsMessage<InputError>(HasSubstr("damaged")));
}

TEST_F(Checkpoints, AFailedWriteLeavesTheEarlierOne) {
  write(1);
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit tight = {1000, usual.rlim_max};
  setrlimit(RLIMIT_FSIZE, &tight);
  EXPECT_THAT([&] { write(2); }, ThrowsMessage<RunError>(AllOf(HasSubstr("cannot write"),
                                                               HasSubstr("checkpoint is intact"))));
  setrlimit(RLIMIT_FSIZE, &usual);
  EXPECT_EQ(read_checkpoint(folder).number("step"), 1);
  EXPECT_EQ(names_in(folder / "checkpoint").size(), ranks::count() + 1);
}

TEST(OutputFile, AFullDiskIsNamed) {
  EXPECT_THAT([] { OutputFile("/dev/full", OutputFile::Opening::as_it_is).append("x"); },
              ThrowsMessage<RunError>(HasSubstr("the disk is full")));
}

} // namespace
} // namespace fracstep
