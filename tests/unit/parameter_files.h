#pragma once

#include "input/parameters/parameter_file.h"

#include <gmock/gmock.h>

#include <unistd.h>

#include <fstream>
#include <functional>

namespace fracstep {

/// A test that writes parameter files into a folder of its own.
class ParameterFiles : public testing::Test {
protected:
  void SetUp() override {
    create_directories(folder);
    take_warnings();
  }
  void TearDown() override { remove_all(folder); }

  std::filesystem::path write(const std::string& name, const std::string& text) const {
    create_directories((folder / name).parent_path());
    std::ofstream(folder / name, std::ios::binary) << text;
    return folder / name;
  }

  std::vector<Entry> entries_of(const std::string& text) const {
    return read_parameter_file(write("test.prm", text));
  }

  /// The message of the InputError that the work throws.
  static std::string refusal(const std::function<void()>& work) {
    try {
      work();
    } catch (const InputError& error) {
      return error.what();
    }
    return "nothing was refused";
  }

  const std::filesystem::path folder = canonical(std::filesystem::temp_directory_path()) /
                                       ("fracstep-parameters-" + std::to_string(getpid()));
};

template <typename... Texts>
auto Says(const Texts&... texts) {
  return testing::AllOf(testing::HasSubstr(texts)...);
}

} // namespace fracstep
