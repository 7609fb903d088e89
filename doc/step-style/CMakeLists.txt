cmake_minimum_required(VERSION 3.20)
project(bdf2 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(fracstep REQUIRED COMPONENTS deal.II)

add_library(bdf2 MODULE bdf2.cc)
target_link_libraries(bdf2 PRIVATE fracstep::deal.II)
