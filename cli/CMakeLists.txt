set(examples ${CMAKE_CURRENT_BINARY_DIR}/examples.inc)
file(GLOB_RECURSE corpus_files CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/corpus/*.json
     ${PROJECT_SOURCE_DIR}/corpus/*.jsonl ${PROJECT_SOURCE_DIR}/corpus/*.tsv)
add_custom_command(
  OUTPUT ${examples}
  COMMAND Python3::Interpreter ${PROJECT_SOURCE_DIR}/tools/embed_examples.py ${PROJECT_SOURCE_DIR}/corpus ${examples}
  DEPENDS ${PROJECT_SOURCE_DIR}/tools/embed_examples.py ${corpus_files}
  COMMENT "Embedding the examples of the rules"
  VERBATIM)

# Each of these is built into the program under its file name.
set(assets ${PROJECT_SOURCE_DIR}/corpus/examples/deferred-broken.json)
if(NOT PASSPROOF_CHECKER_ONLY)
  list(APPEND assets whatif/editor.html whatif/editor.css whatif/editor.js ${PROJECT_SOURCE_DIR}/formats/explain/page.css
       ${PROJECT_SOURCE_DIR}/formats/explain/page.js)
endif()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${assets})
foreach(asset IN LISTS assets)
  file(READ ${asset} text)
  cmake_path(GET asset FILENAME name)
  string(APPEND asset_lines "  if (name == \"${name}\") return R\"asset(${text})asset\";\n")
endforeach()
configure_file(whatif/assets.cpp.in assets/assets.cpp @ONLY)

if(PASSPROOF_CHECKER_ONLY)
  set(left_out confirm_command.cpp run_command.cpp captured_process.cpp capture_folder.cpp frame_limit.cpp
               loader_setup.cpp process_tree.cpp wrappers.cpp source_lines.cpp no_debug_info.cpp debug_info.cpp
               elf_file.cpp whatif/form.cpp whatif/parts.cpp whatif/ratings.cpp whatif/replies.cpp whatif/web.cpp)
elseif(LIBDW_INCLUDE_DIR AND LIBDW_LIBRARY AND LIBELF_LIBRARY)
  set(with_libdw ON)
  set(left_out no_debug_info.cpp)
else()
  message(STATUS "libdw was not found, so `passproof run` will give no source lines")
  set(left_out debug_info.cpp elf_file.cpp)
endif()
passproof_layer(cli USES model smt checker formats trace runtime_oracle capture GENERATED ${examples}
                ${CMAKE_CURRENT_BINARY_DIR}/assets/assets.cpp WITHOUT ${left_out})
file(RELATIVE_PATH installed_corpus ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/passproof/corpus)
configure_file(version.hpp.in version.hpp @ONLY)
target_include_directories(passproof_cli PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(passproof_cli PRIVATE Threads::Threads nlohmann_json::nlohmann_json)
if(with_libdw)
  target_include_directories(passproof_cli SYSTEM PRIVATE ${LIBDW_INCLUDE_DIR})
  target_link_libraries(passproof_cli PRIVATE ${LIBDW_LIBRARY} ${LIBELF_LIBRARY} ZLIB::ZLIB)
endif()

add_library(passproof_main OBJECT main.cpp)
passproof_configure(passproof_main)
target_link_libraries(passproof_main PRIVATE passproof_cli CLI11::CLI11)
# The linker keeps the first copy of each template, so main.cpp's unoptimized std::string must come last.
add_executable(passproof $<TARGET_OBJECTS:passproof_formats> $<TARGET_OBJECTS:passproof_model>
                         $<TARGET_OBJECTS:passproof_checker> $<TARGET_OBJECTS:passproof_trace>
                         $<TARGET_OBJECTS:passproof_main>)
target_link_libraries(passproof PRIVATE passproof_cli)
if(NOT MSVC)
  # Optimizing the option parser would double its build time and gain nothing.
  set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0)
endif()
if(NOT PASSPROOF_CHECKER_ONLY)
  target_include_directories(passproof_cli SYSTEM PRIVATE ${EDITLINE_INCLUDE_DIR})
  target_link_libraries(passproof_cli PRIVATE ${EDITLINE_LIBRARY})
  # `confirm --corpus` looks at these two places. Some systems strip the documentation, so it is not among that.
  file(MAKE_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/corpus ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/corpus SYMBOLIC)
  install(DIRECTORY ${PROJECT_SOURCE_DIR}/corpus DESTINATION ${CMAKE_INSTALL_DATADIR}/passproof)

  # `whatif --web` looks for its server beside the program, and beside the installed layer.
  add_library(passproof_http MODULE http/main.cpp)
  passproof_configure(passproof_http)
  target_link_libraries(passproof_http PRIVATE httplib::httplib Threads::Threads)
  set_target_properties(passproof_http PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
  set_source_files_properties(http/main.cpp PROPERTIES COMPILE_OPTIONS -O0)
  install(TARGETS passproof_http LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/passproof)
  target_compile_definitions(passproof_cli PRIVATE PASSPROOF_SERVER_MODULE="libpassproof_http${CMAKE_SHARED_MODULE_SUFFIX}")
  target_link_libraries(passproof_cli PRIVATE ${CMAKE_DL_LIBS})
  add_dependencies(passproof VkLayer_passproof_capture passproof_http)
endif()
install(TARGETS passproof)
