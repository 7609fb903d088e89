# Compiles the style and the scripts of report.html into the library.
set(report_files style.css elements.js chart.js pictures.js streamlines.js run.js study.js page.js)
list(TRANSFORM report_files PREPEND ${CMAKE_CURRENT_LIST_DIR}/)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${report_files})

list(POP_FRONT report_files report_style_file)
file(READ ${report_style_file} report_style)
foreach(file ${report_files})
  file(READ ${file} script)
  string(APPEND report_script "${script}")
endforeach()

set(report_page_source ${PROJECT_BINARY_DIR}/generated/report_page.cc)
file(CONFIGURE OUTPUT ${report_page_source} @ONLY CONTENT [[
namespace fracstep {
extern const char* const report_style = R"embedded(@report_style@)embedded";
extern const char* const report_script = R"embedded(@report_script@)embedded";
}
]])
