passproof_script_test(links links_test.py)
passproof_script_test(tutorial tutorial_test.py)
set_property(TEST tutorial APPEND PROPERTY ENVIRONMENT_MODIFICATION
             PYTHONPATH=path_list_append:${PROJECT_SOURCE_DIR}/tests/capture)
