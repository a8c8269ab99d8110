cmake_minimum_required(VERSION 3.25)
project(passproof_example LANGUAGES CXX)

find_package(passproof 0.1 REQUIRED)

add_executable(pass_test pass_test.cpp)
target_link_libraries(pass_test PRIVATE passproof::passproof)

enable_testing()
add_test(NAME pass_test COMMAND pass_test)
