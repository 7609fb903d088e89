find_package(GTest REQUIRED)

# One program for each folder of unit/. Optimising test code would only slow the build.
add_library(unit_main STATIC unit/main.cc)
target_include_directories(unit_main PUBLIC ${PROJECT_SOURCE_DIR}/source unit)
target_compile_options(unit_main PUBLIC -O0)
target_link_libraries(unit_main PUBLIC fracstep dealii fmt::fmt GTest::gtest GTest::gmock)

file(GLOB folders CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/unit unit/*)
foreach(folder ${folders})
  file(GLOB sources CONFIGURE_DEPENDS unit/${folder}/*.cc)
  if(sources)
    add_executable(test_${folder} ${sources})
    target_link_libraries(test_${folder} PRIVATE unit_main)
    add_test(NAME unit.${folder} COMMAND test_${folder})
  endif()
endforeach()
