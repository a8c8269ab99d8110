# The baseline: a program that makes one trivial Z3 query.
add_executable(trivial_query trivial_query.cpp)
passproof_configure(trivial_query)
target_include_directories(trivial_query SYSTEM PRIVATE ${Z3_INCLUDE_DIR})
target_link_libraries(trivial_query PRIVATE ${Z3_LIBRARY})

add_executable(parse_only parse_only.cpp)
passproof_configure(parse_only)
target_link_libraries(parse_only PRIVATE simdjson::simdjson)
