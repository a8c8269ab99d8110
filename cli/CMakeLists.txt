passproof_layer(cli
  USES model smt checker formats
  SOURCES
    check_command.cpp
    files.cpp
    terminal.cpp)
target_link_libraries(passproof_cli PRIVATE Threads::Threads)

add_executable(passproof main.cpp)
passproof_configure(passproof)
target_link_libraries(passproof PRIVATE passproof_cli CLI11::CLI11)
target_compile_definitions(passproof PRIVATE PASSPROOF_VERSION="${PROJECT_VERSION}")
if(NOT MSVC)
  # Optimizing the option parser would double its build time and gain nothing.
  set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0)
endif()
install(TARGETS passproof)
