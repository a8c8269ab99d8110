foreach(name fix tighten source engines)
  passproof_script_test(sites_${name} ${name}_test.py)
  set_property(TEST sites_${name} APPEND PROPERTY ENVIRONMENT CXX=${CMAKE_CXX_COMPILER}
               VULKAN_INCLUDE_DIR=${VULKAN_INCLUDE_DIR})
  set_property(TEST sites_${name} APPEND PROPERTY ENVIRONMENT_MODIFICATION
               PYTHONPATH=path_list_append:${PROJECT_SOURCE_DIR}/tools
               PYTHONPATH=path_list_append:${PROJECT_SOURCE_DIR}/tests/trace
               PYTHONPATH=path_list_append:${PROJECT_SOURCE_DIR}/tests/capture)
endforeach()
