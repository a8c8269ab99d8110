passproof_test(repeats SOURCES repeats_test.cpp)
