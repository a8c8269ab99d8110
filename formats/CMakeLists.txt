passproof_layer(formats
  USES model checker
  SOURCES
    edit/cpp_writer.cpp
    edit/diff.cpp
    edit/json_editor.cpp
    edit/revision_writer.cpp
    explain/dot.cpp
    explain/html.cpp
    explain/text.cpp
    json/document.cpp
    json/encoding.cpp
    json/spelling.cpp
    read/fossilize.cpp
    read/pass_reader.cpp
    read/reader.cpp
    read/resources.cpp
    read/scenario_reader.cpp
    read/value.cpp
    write/contract_report.cpp
    write/evidence_report.cpp
    write/json_report.cpp
    write/text_report.cpp)
target_link_libraries(passproof_formats PRIVATE nlohmann_json::nlohmann_json ZLIB::ZLIB)

# The page that `explain` writes carries its style sheet and script.
file(READ explain/page.css page_css)
file(READ explain/page.js page_js)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS explain/page.css explain/page.js)
configure_file(explain/page_assets.hpp.in page_assets.hpp @ONLY)
target_include_directories(passproof_formats PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
