# A program that makes one trivial Z3 query.
add_executable(trivial_query trivial_query.cpp)
passproof_configure(trivial_query)
target_include_directories(trivial_query SYSTEM PRIVATE ${Z3_INCLUDE_DIR})
target_link_libraries(trivial_query PRIVATE ${Z3_LIBRARY})

add_executable(parse_only parse_only.cpp)
passproof_configure(parse_only)
target_link_libraries(parse_only PRIVATE simdjson::simdjson)

# What a user would do instead: run the calls under the Khronos layer.
add_executable(under_layer under_layer.cpp passes_under_layer.cpp)
passproof_configure(under_layer)
target_link_libraries(under_layer PRIVATE passproof_formats passproof_runtime_oracle)
target_compile_options(under_layer PRIVATE -Wno-missing-field-initializers)
