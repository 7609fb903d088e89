#pragma once

#include "base/ranks.h"

#include <gtest/gtest.h>

#include <filesystem>

/// An empty folder that all ranks share.
class ScratchFolder : public testing::Test {
protected:
  void SetUp() override {
    std::string name = std::filesystem::temp_directory_path() / "fracstep-XXXXXX";
    if (fracstep::ranks::is_first()) {
      EXPECT_NE(mkdtemp(name.data()), nullptr);
    }
    folder = fracstep::ranks::broadcast(name);
  }
  void TearDown() override {
    fracstep::ranks::any(true); // waits for the others
    if (fracstep::ranks::is_first())
      std::filesystem::remove_all(folder);
  }

  std::filesystem::path folder;
};
