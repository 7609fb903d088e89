cmake_minimum_required(VERSION 3.20)
project(tr_bdf2 LANGUAGES CXX)

find_package(fracstep REQUIRED)

add_library(tr_bdf2 MODULE tr_bdf2.cc)
target_link_libraries(tr_bdf2 PRIVATE fracstep::fracstep)
