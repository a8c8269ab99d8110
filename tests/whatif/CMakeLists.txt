passproof_script_test(prompt prompt_test.py)
passproof_script_test(editor editor_test.py)
set_property(TEST prompt APPEND PROPERTY ENVIRONMENT_MODIFICATION
             PYTHONPATH=path_list_append:${PROJECT_SOURCE_DIR}/tools)
