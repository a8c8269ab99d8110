passproof_layer(formats
  USES model checker
  SOURCES
    json/document.cpp
    json/encoding.cpp
    json/spelling.cpp
    read/fossilize.cpp
    read/pass_reader.cpp
    read/reader.cpp
    read/resources.cpp
    read/scenario_reader.cpp
    read/value.cpp
    write/json_report.cpp
    write/text_report.cpp)
target_link_libraries(passproof_formats PRIVATE nlohmann_json::nlohmann_json ZLIB::ZLIB)
