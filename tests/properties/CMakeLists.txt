passproof_test(repeats SOURCES repeats_test.cpp)
passproof_test(laws SOURCES laws_test.cpp LIBRARIES test_close_scenarios)
passproof_script_test(forms forms_test.py)
set_property(TEST forms APPEND PROPERTY ENVIRONMENT_MODIFICATION PYTHONPATH=path_list_append:${PROJECT_SOURCE_DIR}/tools)
