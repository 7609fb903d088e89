#include "application/run.h"
#include "parameter_files.h"
#include "studies/refinement.h"
#include "studies/study_plan.h"

namespace fracstep {
namespace {
using testing::ElementsAre;
using Kind = SectionDeclaration::Kind;

SectionDeclaration declaration() {
  return {"",
          "",
          {},
          Kind::single,
          {{"Definitions", "", {}, Kind::open},
           {"Mesh",
            "",
            {{"File", "", ""}, {"Shape", "box", ""}, {"Cells", "4", ""}, {"Refinements", "0", ""}}},
           {"Time", "", {{"Step", "auto", ""}, {"Steps", "", ""}, {"Tolerance", "", ""}}}}};
}

class StudyFileTest : public ParameterFiles {
protected:
  StudyFile study(const std::string& text, const std::vector<Entry>& command_line = {}) const {
    return {entries_of("subsection Study\n" + text + "\nend"), command_line};
  }

  static std::vector<std::string> rows(const StudyFile& file) {
    std::vector<std::string> texts;
    for (const Variant& variant : file.variants())
      texts.push_back(described(variant.labels));
    return texts;
  }

  /// The settings of the third level, where an automatic step is 0.4.
  std::string third_level(const std::string& text) const {
    SectionDeclaration top = declaration();
    top.sections.push_back(study_section());
    const Parameters parameters(entries_of(text), top);
    const auto levels = refinement_levels(parameters.top(), false, [] { return 0.4; });
    Variant variant;
    for (const Entry& setting : levels.at(2))
      variant.vary(setting);
    return described(variant.labels);
  }
};

TEST_F(StudyFileTest, SweepsSplitAtLoneBarsAndAreCrossed) {
  EXPECT_THAT(rows(study("set A/p = x<0 || y<0 | 1\nsubsection B\nset q = 2|3\nend")),
              ElementsAre("A/p = x<0 || y<0, B/q = 2", "A/p = x<0 || y<0, B/q = 3",
                          "A/p = 1, B/q = 2", "A/p = 1, B/q = 3"));
  EXPECT_FALSE(study("set Levels = 3").has_variants());
}

TEST_F(StudyFileTest, ACaseOverridesASweepAndTheCommandLineBoth) {
  const std::string text = "set A/p = 1 | 2\nsubsection Case one\nset B/q = 5\nend\n"
                           "subsection Case two\nset a/P = 7\nset B/q = 8 | 9\nend";
  EXPECT_THAT(rows(study(text)),
              ElementsAre("Case = one, A/p = 1", "Case = one, A/p = 2",
                          "Case = two, A/p = 7, B/q = 8", "Case = two, A/p = 7, B/q = 9"));
  EXPECT_THAT(rows(study(text, {parse_setting("A/p=3"), parse_setting("B/q=4")})),
              ElementsAre("Case = one, A/p = 3", "Case = two, A/p = 3"));
  EXPECT_THAT(rows(study("set A/p = 1 | 2", {parse_setting("Study/A/p=3|4")})),
              ElementsAre("A/p = 3", "A/p = 4"));
}

TEST_F(StudyFileTest, MistakesAreNamed) {
  EXPECT_THAT(refusal([&] { study("set Refin = space"); }), Says("test.prm:2", "'Refine'?"));
  EXPECT_THAT(refusal([&] { study("set Name = a | b"); }), Says("whole path"));
  EXPECT_THAT(refusal([&] { study("set A/p = 1\nset A/p = 2"); }), Says("twice", "line 2"));
  EXPECT_THAT(refusal([&] { study("subsection Case\nend"); }), Says("needs a name"));
  std::string many;
  for (char name = 'a'; name < 'z'; ++name)
    many += std::string("set A/") + name + " = 1|2|3|4\n";
  EXPECT_THAT(refusal([&] { study(many).variants(); }), Says("limit of 10000 runs"));
}

TEST_F(StudyFileTest, ItsFileRepeatsItFromElsewhere) {
  const StudyFile first = study("set Refine = space\nset Time/Steps = 1 | 2\n"
                                "subsection Case a/b \\#1\nset Mesh/File = a.msh\nend");
  const std::string text = first.as_file(declaration());
  const StudyFile second(read_parameter_file(write("elsewhere/again.prm", text)), {});
  EXPECT_EQ(rows(second), rows(first));
  EXPECT_EQ(second.as_file(declaration()), text);
  EXPECT_THAT(text, Says((folder / "a.msh").string(), "set Refine = space"));
}

TEST_F(StudyFileTest, LevelsHalveWhatIsAsked) {
  const std::string space = "set Study/Refine = space\n";
  const std::string time = "set Study/Refine = time\n";
  const std::string both = "set Study/Refine = both\n";
  EXPECT_EQ(third_level(space + "set Mesh/Cells = 4, 2"), "Mesh/Cells = 16, 8");
  EXPECT_EQ(third_level(space + "set Mesh/Shape = disc"), "Mesh/Refinements = 2");
  EXPECT_EQ(third_level(time + "set Time/Step = 1/10"), "Time/Step = 0.025");
  EXPECT_EQ(third_level(time + "set Time/Step = h + h"), "Time/Step = (h + h)/4");
  EXPECT_EQ(third_level(time + "set Time/Steps = 5"), "Time/Steps = 20");
  EXPECT_EQ(third_level(time), "Time/Step = 0.1");
  EXPECT_EQ(third_level(both + "set Time/Step = h^2"), "Mesh/Cells = 16");
  EXPECT_EQ(third_level(both + "set Time/Step = 1\nset Time/Steps = 3"),
            "Mesh/Cells = 16, Time/Step = 0.25, Time/Steps = 12");
  EXPECT_THAT(refusal([&] { third_level(space + "set Time/Step = h\nset Time/Steps = 3"); }),
              Says("Give End"));
  EXPECT_THAT(refusal([&] { third_level(time + "set Time/Tolerance = 1e-3"); }), Says("sweep"));
}

TEST(Orders, AreThoseOfHalvingAndSkipErrorsOfZero) {
  Summary coarse;
  coarse.last.fields.resize(1);
  Summary fine = coarse;
  coarse.last.fields[0].errors = {{"l2", 0.8}, {"h1", 0}};
  fine.last.fields[0].errors = {{"l2", 0.1}, {"h1", 0}};
  EXPECT_THAT(observed_orders(coarse, fine), ElementsAre(testing::Pair("l2", 3)));
}
} // namespace
} // namespace fracstep
