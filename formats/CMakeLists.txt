passproof_layer(formats USES model checker)
target_link_libraries(passproof_formats PRIVATE nlohmann_json::nlohmann_json ZLIB::ZLIB
                                                passproof_xxhash LibLZMA::LibLZMA ${ZSTD_LIBRARY})
target_include_directories(passproof_formats SYSTEM PRIVATE ${ZSTD_INCLUDE_DIR})

# The page that `explain` writes carries its style sheet and script.
file(READ explain/page.css page_css)
file(READ explain/page.js page_js)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS explain/page.css explain/page.js)
configure_file(explain/page_assets.hpp.in page_assets.hpp @ONLY)
target_include_directories(passproof_formats PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
