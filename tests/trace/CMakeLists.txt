foreach(name calls events misuses pipelines resources files compression converter devices order samples)
  passproof_script_test(trace_${name} ${name}_test.py)
  set_property(TEST trace_${name} APPEND PROPERTY ENVIRONMENT_MODIFICATION
               PYTHONPATH=path_list_append:${PROJECT_SOURCE_DIR}/tools)
endforeach()
