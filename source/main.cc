#include "studies/program.h"

int main(int argc, char** argv) {
  return fracstep::run_program(argc, argv);
}
