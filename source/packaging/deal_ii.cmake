# fracstep::deal_ii_libraries: deal.II in the flavour fracstep_deal_ii_build, which is RELEASE or
# DEBUG. deal_ii_setup_target would override the flags of the project, so its parts are taken one
# by one. This file is installed too, for plugins that use deal.II.
include(${DEAL_II_TARGET_CONFIG})
add_library(fracstep::deal_ii_libraries INTERFACE IMPORTED)

string(TOLOWER ${fracstep_deal_ii_build} fracstep_flavour)
if(TARGET dealii::dealii_${fracstep_flavour}) # since deal.II 9.5
  target_link_libraries(fracstep::deal_ii_libraries INTERFACE dealii::dealii_${fracstep_flavour})
else()
  list(GET DEAL_II_TARGET_${fracstep_deal_ii_build} 0 fracstep_deal_ii_library)
  target_link_libraries(fracstep::deal_ii_libraries INTERFACE ${fracstep_deal_ii_library})
  target_include_directories(fracstep::deal_ii_libraries INTERFACE ${DEAL_II_INCLUDE_DIRS})
  target_compile_definitions(fracstep::deal_ii_libraries INTERFACE
    ${DEAL_II_USER_DEFINITIONS} ${DEAL_II_USER_DEFINITIONS_${fracstep_deal_ii_build}})
endif()

# Its headers insist on the vector instructions that it was built with.
separate_arguments(fracstep_machine_flags UNIX_COMMAND
  "${DEAL_II_CXX_FLAGS} ${DEAL_II_CXX_FLAGS_${fracstep_deal_ii_build}}")
list(FILTER fracstep_machine_flags INCLUDE REGEX "^-m(arch=|cpu=|avx|sse|fma)")
target_compile_options(fracstep::deal_ii_libraries INTERFACE ${fracstep_machine_flags})

# GNU ld needs half a minute for one link against deal.II.
include(CheckLinkerFlag)
foreach(linker mold lld gold)
  check_linker_flag(CXX -fuse-ld=${linker} FRACSTEP_LINKS_WITH_${linker})
  if(FRACSTEP_LINKS_WITH_${linker})
    set(fracstep_linker_flag -fuse-ld=${linker})
    break()
  endif()
endforeach()
target_link_options(fracstep::deal_ii_libraries INTERFACE ${fracstep_linker_flag})
