passproof_test(library SOURCES corpus_test.cpp library_test.cpp submissions_test.cpp LIBRARIES passproof_library Threads::Threads)
# Vulkan's structures are written as in C, where a member that is left out is zero.
target_compile_options(test_library PRIVATE -Wno-missing-field-initializers)

# The install test builds the example. This only gives the linter its flags.
add_library(library_example OBJECT EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/examples/unit_test/pass_test.cpp)
passproof_configure(library_example)
target_include_directories(library_example PRIVATE ${PROJECT_SOURCE_DIR}/library/include)
target_include_directories(library_example SYSTEM PRIVATE ${VULKAN_INCLUDE_DIR})
