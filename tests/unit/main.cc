#include "base/ranks.h"

#include <gtest/gtest.h>

int main(int argc, char** argv) {
  const fracstep::ranks::Session session(argc, argv);
  testing::InitGoogleTest(&argc, argv);
  return RUN_ALL_TESTS();
}
