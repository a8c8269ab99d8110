find_package(Catch2 3 QUIET)
if(NOT Catch2_FOUND)
  find_package(Catch2 2.13 REQUIRED)
endif()
find_package(rapidcheck REQUIRED)

add_library(test_support STATIC support/corpus.cpp support/random_scenario.cpp support/shrink.cpp)
passproof_configure(test_support)
target_link_libraries(test_support PUBLIC passproof_formats Catch2::Catch2WithMain)
target_compile_definitions(test_support PRIVATE PASSPROOF_CORPUS="${PROJECT_SOURCE_DIR}/corpus")
if(Catch2_VERSION VERSION_GREATER_EQUAL 3)
  target_include_directories(test_support BEFORE PUBLIC support/catch3)
endif()

# passproof_test(NAME SOURCES ... [LIBRARIES ...]): a Catch2 program that ctest runs as NAME.
function(passproof_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "" "SOURCES;LIBRARIES")
  add_executable(test_${name} ${test_SOURCES})
  passproof_configure(test_${name})
  target_link_libraries(test_${name} PRIVATE test_support ${test_LIBRARIES})
  add_test(NAME ${name} COMMAND test_${name} --warn NoAssertions)
endfunction()

# passproof_script_test(NAME FILE): Python tests of the program as a user runs it. Status 77 is a skip.
function(passproof_script_test name file)
  add_test(NAME ${name} COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/${file})
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 ENVIRONMENT
                       "PASSPROOF=$<TARGET_FILE:passproof>;PYTHONPATH=${PROJECT_SOURCE_DIR}/tests/support")
endfunction()

file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.cpp)
passproof_test(unit SOURCES ${unit_sources})
passproof_test(properties SOURCES properties/engines_test.cpp properties/theorems_test.cpp LIBRARIES rapidcheck)
set_tests_properties(properties PROPERTIES ENVIRONMENT "RC_PARAMS=seed=1 max_success=1000")
passproof_script_test(check cli/check_test.py)
passproof_script_test(inputs cli/inputs_test.py)
passproof_script_test(rewriting cli/rewriting_test.py)
passproof_script_test(ci cli/ci_test.py)
passproof_script_test(terminal cli/terminal_test.py)
passproof_script_test(trace_baseline cli/trace_baseline_test.py)
passproof_script_test(grouping grouping_test.py)
set_property(TEST trace_baseline grouping APPEND PROPERTY ENVIRONMENT_MODIFICATION
             PYTHONPATH=path_list_append:${PROJECT_SOURCE_DIR}/tools)
passproof_script_test(queries cli/queries_test.py)
passproof_script_test(repair_commands cli/repair_test.py)
passproof_script_test(samples cli/samples_test.py)
passproof_script_test(faults faults_test.py)

passproof_test(corpus SOURCES corpus_test.cpp)
passproof_test(mutation SOURCES mutation_test.cpp)
passproof_test(repair SOURCES repair_test.cpp)
passproof_script_test(specification_table specification_table_test.py)

passproof_script_test(explain explain_test.py)
passproof_test(oracle SOURCES oracle/oracle_test.cpp LIBRARIES passproof_runtime_oracle)
target_compile_options(test_oracle PRIVATE -Wno-missing-field-initializers)
passproof_script_test(confirm oracle/confirm_test.py)

passproof_add_folders(*)
