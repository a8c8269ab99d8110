add_executable(round_trip round_trip.cpp)
passproof_configure(round_trip)
target_link_libraries(round_trip PRIVATE passproof_cli)

foreach(name calls events objects misuses pipelines resources files compression converter devices order samples
        call_sites host_writes draws guesses round_trip rays video verdicts layer_suite)
  passproof_script_test(trace_${name} ${name}_test.py)
  set_property(TEST trace_${name} APPEND PROPERTY ENVIRONMENT ROUND_TRIP=$<TARGET_FILE:round_trip>)
  set_property(TEST trace_${name} APPEND PROPERTY ENVIRONMENT_MODIFICATION
               PYTHONPATH=path_list_append:${PROJECT_SOURCE_DIR}/tools)
endforeach()
