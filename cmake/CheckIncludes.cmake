# Fails if a file under FOLDER includes a project folder that ALLOWED (a regular expression) does not
# match, or includes Z3 outside smt/.
file(GLOB_RECURSE files ${FOLDER}/*.cpp ${FOLDER}/*.hpp)
foreach(file IN LISTS files)
  file(STRINGS ${file} lines REGEX "^#include (\"[a-z_]+/|<z3)")
  foreach(line IN LISTS lines)
    if(NOT line MATCHES "\"(${ALLOWED})/" AND NOT (line MATCHES "<z3" AND FOLDER MATCHES "/smt$"))
      message(FATAL_ERROR "${file} may not have: ${line}")
    endif()
  endforeach()
endforeach()
