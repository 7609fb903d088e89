#include "base/text.h"
#include "parameter_files.h"

namespace fracstep {
namespace {
using Kind = SectionDeclaration::Kind;
using testing::ElementsAre;

SectionDeclaration declaration() {
  return {"",
          "",
          {{"Dimension", "2", "Of space."}},
          Kind::single,
          {{"Definitions", "Names.", {}, Kind::open},
           {"Mesh",
            "The mesh.",
            {{"File", "", "A file."},
             {"Lower corner", "0, 0", "A point."},
             {"Cells", "32", "How many."},
             {"Cell type", "auto", "Which.", {"auto", "simplex=triangle", "hypercube"}}}},
           {"Boundary", "Faces.", {{"Value", "0", "A formula."}}, Kind::labelled},
           {"Species", "Unknowns.", {{"Source", "", "A formula."}}, Kind::variable},
           {"Scheme", "Steps.", {{"Name", "first", "Which."}}, Kind::open}}};
}

class ParametersTest : public ParameterFiles {
protected:
  Parameters read(const std::string& text) const { return {entries_of(text), declaration()}; }
  std::string refusal_of(const std::string& text) const {
    return refusal([&] { read(text); });
  }
  Value cells(const std::string& text) const {
    return read("set Mesh/Cells = " + text).top().section("Mesh")["Cells"];
  }
};

TEST_F(ParametersTest, ValuesKnowTheirLineAndDefaultsHold) {
  const Section mesh =
      read("# a title\nsubsection Mesh\n  set Cells = 2^3 # eight\nend\n").top().section("Mesh");
  EXPECT_EQ(mesh["Cells"].as_integer(1, 100), 8);
  EXPECT_THAT(mesh["Cells"].origin().text(), testing::EndsWith("test.prm:3: Mesh/Cells"));
  EXPECT_TRUE(mesh["Cells"].is_given());
  EXPECT_FALSE(mesh["Lower corner"].is_given());
  EXPECT_THAT(mesh["Lower corner"].as_numbers(), ElementsAre(0, 0));
}

TEST_F(ParametersTest, SavedFormsGiveTheCleanResult) {
  const std::string clean =
      "subsection Mesh\nset Lower corner = -1, 1e-3\nset Cell type = simplex\nend\n";
  std::string little = "\xFF\xFE";
  std::string big = "\xFE\xFF";
  for (const char letter : clean) {
    little += {letter, '\0'};
    big += {'\0', letter};
  }
  for (const std::string& text : std::vector<std::string>{
           "\xEF\xBB\xBF" + clean, little, big, little.substr(2), "# caf\xE9\n" + clean,
           "subsection Mesh\r\nset Lower corner = -1, 1e-3\r\nset Cell type = simplex\r\nend",
           "subsection Mesh\rset Lower corner = -1, 1e-3\rset Cell type = simplex\rend\r",
           "SubSection\tMESH\nSet\tlower  CORNER=-1,\t1E-3\nSET cell type = Triangle\nEnd\n",
           "set\u00A0Mesh/Lower\u00A0corner = \u22121, 1d-3\nset Mesh/Cell type = simplex\n",
           "set Mesh/Lower corner = -1, \\\n  1e-3\nset Mesh/Cell type = simplex\n"})
    try {
      const Section mesh = read(text).top().section("Mesh");
      EXPECT_THAT(mesh["Lower corner"].as_numbers(), ElementsAre(-1, 1e-3)) << text;
      EXPECT_EQ(mesh["Cell type"].text(), "simplex") << text;
    } catch (const InputError& error) {
      ADD_FAILURE() << error.what();
    }
}

TEST_F(ParametersTest, MisspeltNamesGetTheNearest) {
  EXPECT_THAT(refusal_of("\nset Mesh/Cels = 4"), Says("test.prm:2", "'Cels'", "mean 'Cells'?"));
  EXPECT_THAT(refusal_of("subsection Mseh\nend"), Says("test.prm:1", "mean 'Mesh'?"));
  EXPECT_THAT(refusal_of("set Mesh/Cell type = simplx"), Says("mean 'simplex'?", "hypercube"));
  EXPECT_THAT(refusal_of("set Cells = 4"), Says("belongs to the subsection Mesh"));
  EXPECT_THAT(refusal_of("subsectoin Mesh\nend"), Says("mean 'subsection'?"));
  EXPECT_THAT(refusal_of("set Definitions/width = 1\nset Definitions/b = 2*widht"),
              Says("test.prm:2", "mean 'width'?"));
}

TEST_F(ParametersTest, BrokenStructureIsPointedAt) {
  EXPECT_THAT(refusal_of("\nsubsection Mesh\nset Cells = 1"), Says("test.prm:2", "no 'end'"));
  EXPECT_THAT(refusal_of("end"), Says("test.prm:1", "closes no subsection"));
  EXPECT_THAT(refusal_of("Dimension = 2"), Says("starts with 'set'"));
  EXPECT_THAT(refusal_of("set Dimension 2"), Says("set Key = value"));
  EXPECT_THAT(refusal_of("subsection Boundary\nend"), Says("needs a name"));
  EXPECT_THAT(refusal_of(std::string("\x7F"
                                     "ELF\0\1\2\3\4\5\6\7",
                                     12)),
              Says("not a text file"));
}

TEST_F(ParametersTest, WhatIsAmbiguousIsRefused) {
  EXPECT_THAT(refusal_of("set Mesh/Cells = 1\n\nset mesh/cells = 2"),
              Says("test.prm:3", "twice", "line 1"));
  EXPECT_THAT(refusal_of("set Boundary a, b/Value = 1\nset Boundary B,a/Value = 2"), Says("twice"));
  EXPECT_THAT(refusal([&] { cells("1,5").as_number(); }), Says("decimal comma"));
  EXPECT_THAT(refusal([&] { cells("0,05").as_numbers(); }), Says("decimal comma"));
  EXPECT_THAT(refusal_of("set Definitions/k = 0,5"), Says("decimal"));
  EXPECT_THAT(refusal_of("set Mesh/Cells = 4 | 8"), Says("Study section"));
  EXPECT_EQ(cells("1 > 2 | 2 > 1").as_number(), 1);
  EXPECT_EQ(cells("max(1,5)").as_number(), 5);
}

TEST_F(ParametersTest, NumbersAreFiniteConstantsInRange) {
  EXPECT_THAT(cells("(1, max(2, 3))").as_numbers(), ElementsAre(1, 3));
  EXPECT_THAT(cells("(1 + 1), (3)").as_numbers(), ElementsAre(2, 3));
  EXPECT_THAT(refusal([&] { cells("(1,5)").as_number(); }), Says("decimal"));
  EXPECT_EQ(cells("1e3").as_integer(1, 1000), 1000);
  EXPECT_THAT(refusal([&] { cells("2.5").as_integer(1, 9); }), Says("whole number from 1 to 9"));
  EXPECT_THAT(refusal([&] { cells("1e300").as_integer(1, 9); }), Says("whole number"));
  EXPECT_THAT(refusal([&] { cells("2*x").as_number(); }), Says("must be a constant"));
  EXPECT_THAT(refusal([&] { cells("1/0").as_number(); }), Says("finite"));
  EXPECT_THAT(refusal([&] { cells("").as_number(); }), Says("missing"));
}

TEST_F(ParametersTest, DefinitionsUseEachOtherInAnyOrder) {
  const Parameters parameters = read("set Mesh/Cells = a\nsubsection Definitions\n"
                                     "set a = A + b\nset b = 2*A\nset A = 5\nend");
  EXPECT_EQ(parameters.top().section("Mesh")["Cells"].as_number(), 15);
  EXPECT_THAT(refusal_of("set Definitions/a = b\nset Definitions/b = 0*a"),
              Says("circular", "a -> b -> a"));
  std::string chain = "set Definitions/d0 = x\n";
  for (int k = 1; k < 300; ++k)
    chain += "set Definitions/d" + std::to_string(k) + " = d" + std::to_string(k - 1) + "\n";
  EXPECT_THAT(refusal_of(chain), Says("limit of 200"));
}

TEST_F(ParametersTest, ReservedAndTakenNamesAreRefused) {
  for (const std::string name : {"x", "t", "h", "pi", "sin"}) {
    EXPECT_THAT(refusal_of("set Definitions/" + name + " = 1"), Says("reserved"));
    EXPECT_THAT(refusal_of("subsection Species " + name + "\nend"), Says("reserved"));
  }
  EXPECT_THAT(refusal_of("set Definitions/u = 1"), Says("reserved"));
  EXPECT_THAT(refusal_of("set Definitions/a = 1\nsubsection Species a\nend"), Says("already"));
  EXPECT_THAT(refusal_of("subsection Species Na+\nend"), Says("letters, digits"));
}

TEST_F(ParametersTest, IncludesAreSoughtBesideTheFileAndCanBeOverridden) {
  write("sub/b.prm", "set Mesh/Cells = 4\nset Mesh/File = grid.msh");
  write("sub/a.prm", "include b.prm");
  const Section mesh = read("include sub/a.prm\nset Mesh/Cells = 8").top().section("Mesh");
  EXPECT_EQ(mesh["Cells"].as_number(), 8);
  EXPECT_EQ(mesh["File"].as_path(), folder / "sub/grid.msh");
  EXPECT_THAT(refusal_of("\ninclude absent.prm"), Says("test.prm:2", "absent.prm"));
  EXPECT_THAT(refusal_of("include ./test.prm"), Says("includes itself"));
}

TEST_F(ParametersTest, IncludesHaveLimits) {
  for (int k = 0; k < 20; ++k) {
    const std::string next = std::to_string(k + 1) + ".prm\n";
    write("deep" + std::to_string(k) + ".prm", "include deep" + next);
    const std::string line = "include wide" + next;
    write("wide" + std::to_string(k) + ".prm", k < 12 ? line + line : "");
  }
  EXPECT_THAT(refusal_of("include deep0.prm"), Says("deeper than the limit of 16"));
  EXPECT_THAT(refusal_of("include wide0.prm"), Says("limit of 1000 files"));
}

TEST_F(ParametersTest, AnOpenSectionWarnsOfForeignKeysAndRefusesUnknownOnes) {
  Parameters parameters = read("set Scheme/theta = 0.3\nset Scheme/Beta = 2");
  parameters.declare("Scheme", {{"Theta", "0.5", ""}});
  EXPECT_EQ(parameters.top().section("Scheme")["Theta"].as_number(), 0.3);
  parameters.close("Scheme", {{"Beta", "regularised"}});
  EXPECT_THAT(take_warnings(), ElementsAre(Says("test.prm:2", "regularised")));
  EXPECT_THAT(refusal([&] {
                parameters.close("Scheme", {{"Betas", "another"}});
              }),
              Says("unknown key 'Beta'"));
}

TEST_F(ParametersTest, TheEffectiveFileRepeatsTheValuesFromElsewhere) {
  const Parameters first = read("set Mesh/File = a\\#1, b.msh\nset Definitions/k = 1/3\n"
                                "set Boundary left, top/Value = k*x\nsubsection Species a\nend\n");
  first.top().section("Mesh")["File"].as_path();
  const Parameters second(read_parameter_file(write("elsewhere/again.prm", first.as_file())),
                          declaration());
  EXPECT_EQ(second.top().section("Mesh")["File"].as_path(), folder / "a#1, b.msh");
  EXPECT_FALSE(second.top().section("Mesh")["Cells"].is_given());
  EXPECT_EQ(second.top().sections_of_kind("Species").size(), 1U);
  EXPECT_EQ(second.top().sections_of_kind("Boundary").at(0)["Value"].text(), "k*x");
  EXPECT_EQ(second.as_file(), first.as_file());
}

TEST_F(ParametersTest, ThePrintedDefaultsChangeNothing) {
  const Parameters parameters = read(print_defaults(declaration()));
  EXPECT_EQ(parameters.as_file(), read("").as_file());
  EXPECT_THAT(print_markdown(declaration()), Says("| Cells | `32` | How many. |"));
}

TEST_F(ParametersTest, ASettingOverridesTheFile) {
  std::vector<Entry> entries = entries_of("set Mesh/Cells = 4");
  entries.push_back(parse_setting("mesh / cells=if(1==1, 6/2, 0)"));
  EXPECT_EQ(Parameters(entries, declaration()).top().section("Mesh")["Cells"].as_number(), 3);
  EXPECT_THAT(refusal([] { parse_setting("Mesh/Cells"); }), Says("Section/Key=value"));
}
} // namespace
} // namespace fracstep
