#include "output/file.h"
#include "output/frames/encoding.h"
#include "output/json.h"
#include "output/statistics_file.h"
#include "output/study_table.h"
#include "scratch_folder.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

namespace fracstep {
namespace {
using testing::HasSubstr;

Summary run_with(NamedTexts parameters, double error) {
  Summary run;
  run.parameters = std::move(parameters);
  run.cells = 8;
  run.last = {4, 1, 0.25, 9, {{"u", 1, 2, -3, 4, {0.5, NAN}, {{"left", 0.1}}, {{"l2", error}}}}};
  return run;
}

TEST(Encoding, CsvKeepsTextAsTextAndNumbersAsNumbers) {
  EXPECT_EQ(csv_cell("=1+1"), "'=1+1");
  EXPECT_EQ(csv_cell(" @a"), "' @a");
  EXPECT_EQ(csv_cell("-x"), "'-x");
  EXPECT_EQ(csv_cell("-1e-3"), "-1e-3");
  EXPECT_EQ(csv_cell("a, \"b\""), "\"a, \"\"b\"\"\"");
  EXPECT_EQ(csv_unquoted(csv_cells("1," + csv_cell("a, \"b\"") + ",2")[1]), "a, \"b\"");
  EXPECT_EQ(csv_cell(0.1 + 0.2), "0.30000000000000004");
}

TEST(Encoding, MarkupAndBadBytesAreHarmless) {
  EXPECT_EQ(xml_escaped("<a b=\"&\">\033\xff"), "&#60;a b=&#34;&#38;&#34;&#62; \uFFFD");
}

TEST(SummaryFile, ReadsBackWhatWasWritten) {
  Summary study;
  study.runs = {run_with({{"Scheme/Name", "\"a\""}}, 1. / 3), run_with({}, 1), Summary()};
  study.runs[1].has_species_sections = true;
  study.runs[1].orders = {{"u_l2", 2}};
  study.runs[2].status = Status::refused;
  study.runs[2].message = "no";
  const std::string text = summary_text(study);
  const Summary read = parse_summary(text).value_or(Summary());
  EXPECT_EQ(summary_text(read), text);
  EXPECT_EQ(study_csv(read), study_csv(study));
  EXPECT_FALSE(parse_summary(text.substr(0, text.size() / 2)));
}

TEST(StudyTable, MarksFailuresAndCrossesTwoParameters) {
  Summary study;
  for (const char* scheme : {"a", "b"})
    for (const char* step : {"0.5", "0.25"})
      study.runs.push_back(run_with({{"Scheme/Name", scheme}, {"Time/Step", step}}, atof(step)));
  study.runs[2].status = Status::failed;
  study.runs[2].message = "it blew up";
  const std::string table = study_table(study, {});
  EXPECT_THAT(table, HasSubstr("\n  [1] it blew up\n"));
  EXPECT_THAT(table, HasSubstr("  Scheme \\ Step         0.5        0.25\n"
                               "  a              5.0000e-01  2.5000e-01\n"
                               "  b              failed [1]  2.5000e-01\n"));
}

class StatisticsFiles : public ScratchFolder {
protected:
  std::filesystem::path file() const { return folder / std::to_string(ranks::index()); }
};

TEST_F(StatisticsFiles, EachStepStandsOnceAfterAResume) {
  StatisticsFile first(file(), {});
  for (const long step : {0, 1, 2})
    first.add({step, 0.5 * step, 0.5, 9, {}}, {{"max", 1}});
  first.flush();
  OutputFile(file(), OutputFile::Opening::as_it_is).append("3,1."); // cut short by a kill

  StatisticsFile second(file(), 1);
  for (const long step : {1, 2})
    second.add({step, 0.5 * step, 0.5, 9, {}}, {{"max", 2}, {"probe_1", 3}});
  second.flush();
  EXPECT_EQ(read_bytes(file()), "step,time,dt,dofs,max,probe_1\n"
                                "0,0,0.5,9,1,\n1,0.5,0.5,9,1,\n2,1,0.5,9,2,3\n");
}

TEST_F(StatisticsFiles, AThinnedHistoryKeepsItsEndsAndASpike) {
  StatisticsFile statistics(file(), {});
  for (long step = 0; step <= 5000; ++step)
    statistics.add({step, 1. * step, 1, 9, {}}, {{"max", step == 1234 ? 7 : 0}});
  statistics.flush();
  const History history = statistics.histories(20).back();
  EXPECT_LE(history.times.size(), 2 * 20 + 3);
  EXPECT_EQ(history.times.front(), 0);
  EXPECT_EQ(history.times.back(), 5000);
  EXPECT_EQ(*std::max_element(history.values.begin(), history.values.end()), 7);
}

} // namespace
} // namespace fracstep
