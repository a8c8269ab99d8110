passproof_test(operational SOURCES machine.cpp machine_test.cpp random_scenario.cpp recording.cpp)
