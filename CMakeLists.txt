cmake_minimum_required(VERSION 3.20)
project(fracstep VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "Splitting and two-level time schemes for advection-diffusion-reaction problems")

find_package(GTest QUIET)
option(FRACSTEP_TESTS "Build the tests" ${GTest_FOUND})
option(FRACSTEP_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release or Debug" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()
# GNU ld needs half a minute for one link against deal.II.
find_program(MOLD mold)
add_link_options($<IF:$<BOOL:${MOLD}>,-fuse-ld=mold,-fuse-ld=gold>)
add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${FRACSTEP_WERROR}>:-Werror>)

# deal_ii_setup_target would override our flags, so its parts are taken one by one.
find_package(deal.II 9.4 REQUIRED)
include(${DEAL_II_TARGET_CONFIG})
add_library(dealii INTERFACE)
target_include_directories(dealii SYSTEM INTERFACE ${DEAL_II_INCLUDE_DIRS})
target_compile_definitions(dealii INTERFACE ${DEAL_II_USER_DEFINITIONS} $<$<CONFIG:Debug>:DEBUG>)
target_link_libraries(dealii INTERFACE $<IF:$<CONFIG:Debug>,deal.ii.g,deal.ii>)

find_package(hwy REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(Qhull REQUIRED)
find_library(DEFLATE_LIBRARY deflate REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS source/*/*.cc)
include(source/output/report/embed.cmake)
add_library(fracstep SHARED ${library_sources} ${report_page_source})
add_library(fracstep::fracstep ALIAS fracstep)
target_compile_features(fracstep PUBLIC cxx_std_20)
target_compile_options(fracstep PRIVATE -fno-semantic-interposition -fno-math-errno)
target_include_directories(fracstep
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
  PRIVATE source)
target_compile_definitions(fracstep PRIVATE FRACSTEP_VERSION="${PROJECT_VERSION}")
target_link_libraries(fracstep PRIVATE
  dealii
  hwy::hwy
  Qhull::qhull_r
  fmt::fmt
  nlohmann_json::nlohmann_json
  ${DEFLATE_LIBRARY}
  OpenMP::OpenMP_CXX
  ${CMAKE_DL_LIBS})

add_executable(program source/main.cc)
set_target_properties(program PROPERTIES OUTPUT_NAME fracstep)
target_include_directories(program PRIVATE source)
target_link_libraries(program PRIVATE fracstep)

include(source/packaging/install.cmake)

if(FRACSTEP_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
