# What is installed beside the programs and libraries, and the Debian package.
if(PASSPROOF_PROGRAM)
  # The program writes its own manual page.
  install(CODE "
    file(REMOVE \"${CMAKE_CURRENT_BINARY_DIR}/passproof.1\") # An earlier install may have run as root.
    execute_process(COMMAND \"$<TARGET_FILE:passproof>\" --manual OUTPUT_FILE \"${CMAKE_CURRENT_BINARY_DIR}/passproof.1\"
                    COMMAND_ERROR_IS_FATAL ANY)")
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/passproof.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
  install(FILES completion.bash RENAME passproof DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
  # Debian's zsh looks in one folder under /usr, and in another under /usr/local.
  install(CODE "
    set(folder site-functions)
    if(CMAKE_INSTALL_PREFIX STREQUAL /usr AND EXISTS /etc/debian_version)
      set(folder vendor-completions)
    endif()
    set(data \"${CMAKE_INSTALL_DATADIR}\")
    cmake_path(ABSOLUTE_PATH data BASE_DIRECTORY \"\${CMAKE_INSTALL_PREFIX}\")
    file(INSTALL \"${CMAKE_CURRENT_SOURCE_DIR}/completion.zsh\" RENAME _passproof DESTINATION \"\${data}/zsh/\${folder}\")")
endif()
install(FILES ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/CONTRIBUTING.md TYPE DOC)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs ${PROJECT_SOURCE_DIR}/examples TYPE DOC)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/corpus/examples DESTINATION ${CMAKE_INSTALL_DOCDIR}/corpus)
install(FILES ${PROJECT_SOURCE_DIR}/formats/passproof.schema.json DESTINATION ${CMAKE_INSTALL_DOCDIR}/formats)

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The passproof developers" CACHE STRING "The maintainer of the package")
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION devel)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
if(PASSPROOF_CHECKER_ONLY)
  set(CPACK_PACKAGE_NAME passproof-checker)
  set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "The checker alone, for CI images. It needs no Vulkan device or loader.")
  set(CPACK_DEBIAN_PACKAGE_CONFLICTS passproof)
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gfxreconstruct, graphviz")
else()
  set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "A program, a library and a capture layer that prove Vulkan render passes and traces
free of data races, or show each race and its cure.")
  # The library's header includes Vulkan's. The loader is opened at run time, where the tools cannot see it.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS "libvulkan-dev, libvulkan1")
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "mesa-vulkan-drivers | vulkan-icd")
  set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gfxreconstruct, graphviz, vulkan-validationlayers")
endif()
if(CMAKE_CXX_FLAGS_RELEASE MATCHES "-O1")
  set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_SOURCE_DIR}/WarnOfQuickBuild.cmake)
endif()
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_OUTPUT_CONFIG_FILE ${PROJECT_BINARY_DIR}/CPackConfig.cmake)
include(CPack)
